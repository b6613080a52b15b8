"""An Opentrons protocol that runs a worklist of `format=opentrons`, with a new tip for each line.

Import it into the Opentrons App, and choose the worklist as its CSV parameter. For a Flex, change
`robotType` to "Flex". Every slot that the worklist leaves free takes a rack of tips.
"""

metadata = {"protocolName": "poolwise: make the pools"}
requirements = {"robotType": "OT-2", "apiLevel": "2.20"}

# The most that a tip holds in µL, the pipette, and its filter tips.
PIPETTES = {
    "OT-2": [
        (20, "p20_single_gen2", "opentrons_96_filtertiprack_20ul"),
        (200, "p300_single_gen2", "opentrons_96_filtertiprack_200ul"),
        (1000, "p1000_single_gen2", "opentrons_96_filtertiprack_1000ul"),
    ],
    "Flex": [
        (50, "flex_1channel_50", "opentrons_flex_96_filtertiprack_50ul"),
        (1000, "flex_1channel_1000", "opentrons_flex_96_filtertiprack_1000ul"),
    ],
}
SLOTS = range(1, 12)


def add_parameters(parameters):
    parameters.add_csv_file(variable_name="worklist", display_name="Worklist")


def run(protocol):
    robot = requirements["robotType"]
    lines = [line for line in protocol.params.worklist.parse_as_csv()[1:] if any(line)]
    names = {int(line[at + 1]): line[at] for line in lines for at in (0, 4)}
    deck = {slot: protocol.load_labware(name, slot) for slot, name in names.items()}
    if robot == "Flex":
        protocol.load_trash_bin("A3")

    volumes = [float(line[7]) for line in lines]
    _, model, tips = next(each for each in PIPETTES[robot] if max(volumes) <= each[0])
    free = [slot for slot in SLOTS if slot not in deck][: -(-len(lines) // 96)]
    racks = [protocol.load_labware(tips, slot) for slot in free]
    pipette = protocol.load_instrument(model, "right", tip_racks=racks)
    if robot == "Flex":
        pipette.configure_for_volume(max(volumes))
    if min(volumes) < pipette.min_volume:
        raise ValueError(f"The {model} cannot move {min(volumes)} µL.")

    for done, (line, volume) in enumerate(zip(lines, volumes, strict=True)):
        _, source_slot, source_well, height, _, pool_slot, pool_well, _ = line
        if done and done % (96 * len(racks)) == 0:
            protocol.pause("Replace every tip rack and empty the trash, then resume.")
            pipette.reset_tipracks()
        pipette.pick_up_tip()
        pipette.aspirate(volume, deck[int(source_slot)][source_well].bottom(float(height)))
        pipette.dispense(volume, deck[int(pool_slot)][pool_well])
        pipette.drop_tip()
