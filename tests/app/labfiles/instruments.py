"""A sample for each instrument profile, typed to its layout: a plate of 24 pools in A1 to B12.

A sample takes each pool's sign (1, 0, or None for an invalid one) and gives its `Export`.
"""

import csv
import io
from dataclasses import dataclass, field

from tests.app.labfiles.builders import xlsx

WELLS = [f"{row}{column}" for row in "AB" for column in range(1, 13)]
TWELVE = [str(column) for column in range(1, 13)]
CT, THRESHOLD = "27.41", 1.0
SAMPLES = {}


@dataclass
class Export:
    """`table` is the header and rows of the results, whose `verdicts` are the columns to damage."""

    table: list[list[str]]
    verdicts: list[int]
    above: list[list[str]] = field(default_factory=list)
    below: list[list[str]] = field(default_factory=list)
    #: For a workbook: the name of the results' sheet, and the other sheets.
    sheet: str | None = None
    others: dict[str, list[list[str]]] = field(default_factory=dict)
    #: Whether its rows say which wells they are.
    labelled: bool = True
    #: Whether the lines below hold results too.
    goes_on: bool = False

    def saved(self, separator="\t"):
        rows = [*self.above, *self.table, *self.below]
        if self.sheet:
            return xlsx(**self.others, **{self.sheet: rows})
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)
        return text.getvalue().encode()


def sample(instrument):
    return lambda make: SAMPLES.setdefault(make.__name__, (instrument, make))[1]


def lines(text):
    return [line.split("|") if line else [] for line in text.split("\n")]


def table(header, signs, positive, negative, invalid):
    """Rows from a pattern for each sign, in which {n} is the pool's number and {w} its well."""
    patterns = {1: positive, 0: negative, None: invalid}
    rows = (patterns[sign].format(n=n, w=WELLS[n - 1]) for n, sign in enumerate(signs, 1))
    return lines("\n".join([header, *rows]))


def signals(signs, invalid):
    cells = [{1: "2.4513", 0: "0.0712", None: invalid}[sign] for sign in signs]
    return cells[:12], cells[12:]


def grid(signs, invalid, corner="", label=()):
    first, second = signals(signs, invalid)
    return [[corner, *TWELVE], ["A", *first, *label], ["B", *second, *label]]


def curves(first="Cycle"):
    """Fluorescence by cycle that is in the range of Cts, under the wells' numbers."""
    rows = ([str(cycle), *(f"{10 + cycle + n / 7:.3f}" for n in range(8))] for cycle in range(1, 9))
    return [[first, *TWELVE[:8]], *rows]


PLATE_MAP = [["", *TWELVE], *([row, *"-" * 12] for row in "ABCDEFGH")]
QUANTSTUDIO_SETTINGS = lines(
    "Block Type|96-Well Block (0.2mL)\nExperiment Name|Plate B1 repeat\n"
    "Instrument Type|QuantStudio™ 5 System\nQuantification Cycle Method|Ct\n"
    "Signal Smoothing On|true\nStage/ Cycle where Ct Analysis is performed|Stage2, Step2\n"
    "User Name\n"
)


def quantstudio_results(signs):
    return table(
        "Well|Well Position|Omit|Sample Name|Target Name|Task|Reporter|CT|Y-Intercept|Amp Status",
        signs,
        f"{{n}}|{{w}}|false|s{{n}}|WNV|UNKNOWN|FAM|{CT}|38.62|Amp",
        "{n}|{w}|false|s{n}|WNV|UNKNOWN|FAM|Undetermined|38.62|No Amp",
        "{n}|{w}|false|s{n}|WNV|UNKNOWN|FAM|36.20|38.62|Inconclusive",
    )


@sample("Applied Biosystems QuantStudio")
def quantstudio_workbook(signs):
    others = {
        "Sample Setup": lines("Well|Well Position|Target Name|Task|Quantity\n1|A1|WNV|UNKNOWN|20"),
        "Amplification Data": lines("Well|Cycle|Target Name|Rn\n1|1|WNV|11.2\n1|2|WNV|11.4"),
        "Replicate Group Result": lines(
            "Sample|Target|Number of Replicates|Cq Mean|Cq SD|Cq SE|Quantity|Biogroup\n"
            "s1|WNV|2|21.15|0.12|0.08|5\ns2|WNV|2|22.15|0.12|0.08|5"
        ),
    }
    others = {name: QUANTSTUDIO_SETTINGS + rows for name, rows in others.items()}
    below = lines("\nAnalysis Type|Singleplex\nRQ Min/Max Confidence Level|95.0")
    return Export(
        quantstudio_results(signs), [7, 9], QUANTSTUDIO_SETTINGS, below, "Results", others
    )


@sample("Applied Biosystems QuantStudio")
def quantstudio_text(signs):
    settings = [[f"* {' = '.join(row)}"] if row else [] for row in QUANTSTUDIO_SETTINGS]
    above = [*settings, ["[Raw Data]"], *curves(), [], ["[Results]"]]
    below = lines("\n[Melt Curve Raw Data]\nWell|Reading|Temperature|Fluorescence\n1|1|60.1|24.3")
    return Export(quantstudio_results(signs), [7, 9], above, below)


@sample("Bio-Rad CFX")
def cfx(signs):
    rows = table(
        "|Well|Fluor|Target|Content|Sample|Cq|Starting Quantity (SQ)|Set Point",
        signs,
        f"|{{w}}|FAM|N1|Unkn||{CT}|14.5|60",
        "|{w}|FAM|N1|Unkn||n. def.|n. def.|60",
        "|{w}|FAM|N1|Unkn||invalid|n. def.|60",
    )
    return Export(rows, [6], lines("File Name|B1 repeat.pcrd\nSample Vol|20\nLid Temp|105\n"))


@sample("Roche LightCycler")
def lightcycler(signs):
    rows = table(
        "Include|Color|Pos|Name|Cp|Concentration|Standard|Status",
        signs,
        f"True|255|{{w}}|Sample {{n}}|{CT}|31.5|0|",
        "True|65280|{w}|Sample {n}|||0|",
        "True|255|{w}|Sample {n}|35.00||0|? - Detector Call uncertain",
    )
    return Export(rows, [4, 7], [["Experiment: Monday  Selected Filter: FAM (465-510)"]])


@sample("Qiagen Rotor-Gene")
def rotor_gene(signs):
    rows = table(
        "No.|Color|Name|Type|Ct|Ct Comment|Calc Conc (Copies)|% Var|Rep. Ct",
        signs,
        f"{{n}}|255|Pool {{n}}|Unknown|{CT}||12.5|9.5|{CT}",
        "{n}|255|Pool {n}|Unknown||NEG (NTC)|||",
        "{n}|255|Pool {n}|Unknown||NEG (Multi Ct)|||",
    )
    title = "Quantitative analysis of Cycling A.Green (FluA)"
    return Export(rows, [4, 5], lines(f"Excel Analysed Data Export\nFile|a.rex\n\n{title}\n"))


MIC_SETTINGS = lines(
    "Settings\nMethod|Dynamic\nExclusion|Extensive\nFluorescence Cutoff (%)|5\n"
    "Ignore Cycles Before|10\nThreshold Start|12.5\n\nResults"
)
MIC_SHEETS = {
    "General Information": lines(
        "Run Name|A3 repeat\nLog\n1|10:02|Run started\n2|10:04|Read failed"
    ),
    "Run Profile": lines("1|Hold|95.0|10:00\n2|Cycling|40|00:30\n3|Hold|37.5|01:00"),
    "Samples": lines("Well|Colour|Name|Type|Standards Concentration\n1|#F00|Pool 1|Unknown|12.5"),
    "Data - Cycling Green": curves(),
    "Cycling WNV Data": curves(""),
    "Absolute WNV Result": lines("Well|Sample Name|Cq|Calculated Concentration\n1|Pool 1|30.1|12"),
}


def mic_results(signs):
    return table(
        "Well|Sample Name|Cq|Efficiency|Efficiency R²|Result",
        signs,
        f"{{n}}|Pool {{n}}|{CT}|0.93|0.999|",
        "{n}|Pool {n}||||Excluded",
        "{n}|Pool {n}|33.10|0.41|0.950|Excluded",
    )


@sample("Bio Molecular Systems Mic")
def mic_workbook(signs):
    return Export(mic_results(signs), [2, 5], MIC_SETTINGS, [], "Cycling WNV Result", MIC_SHEETS)


@sample("Bio Molecular Systems Mic")
def mic_text(signs):
    above = []
    for name, rows in MIC_SHEETS.items():
        above += [[f"Start Worksheet - {name}"], *rows, ["End Worksheet"], []]
    above += [["Start Worksheet - Analysis - Cycling WNV Result"], *MIC_SETTINGS]
    return Export(mic_results(signs), [2, 5], above, [["End Worksheet"]])


@sample("Abbott m2000")
def m2000(signs):
    rows = table(
        "Location|Well|CN|Ct|FCN|MR",
        signs,
        f"{{w}}|{{n}}|{CT}|{CT}|29.90|0.370",
        "{w}|{n}|-1.00|-1.00|12.10|0.003",
        "{w}|{n}|-1.00|-1.00|14.70|0.001",
    )
    results = table(
        "Location|Status|Result",
        signs,
        "{w}|Valid|2100 Copies / mL",
        "{w}|Valid|Not detected",
        "{w}|Invalid|",
    )
    above = lines("Plate Name|P1\n\nTarget Dye [FAM] parameters:")
    return Export(rows, [3], above, [[], *results], goes_on=True)


@sample("Cepheid SmartCycler")
def smartcycler(signs):
    rows = table(
        "Site ID|Sample Type|Status|FAM Std/Res|FAM Ct",
        signs,
        f"{{w}}|UNKN|OK|POS|{CT}",
        "{w}|UNKN|OK|NEG|0.00",
        "{w}|UNKN|Error|NEG|0.00",
    )
    above = [["Run Summary (Smart Cycler 2.0d)"], [], ["Cycle Data"], *curves("Cycle #")]
    below = lines("\nAnalysis Settings\nCh #|Dye Name|Thresh\n1|FAM|30.0\n2|Cy3|30.0")
    return Export(rows, [3, 4], [*above, [], ["Results Table"]], below)


@sample("Cepheid GeneXpert")
def genexpert(signs):
    rows = table(
        "Pool|Result",
        signs,
        "{n}|MTB DETECTED LOW; RIF Resistance NOT DETECTED",
        "{n}|MTB NOT DETECTED",
        "{n}|ERROR",
    )
    return Export(rows, [1])


@sample("Seegene Viewer")
def seegene(signs):
    rows = table(
        "Name|Well|Target|Ct.||Auto Interpretation",
        signs,
        f"s{{n}}|{{w}}|RSV|+|{CT}|Positive",
        "s{n}|{w}|RSV|-|N/A|-",
        "s{n}|{w}|RSV|-|N/A|Invalid",
    )
    return Export(rows, [4, 5])


@sample("Agilent BioTek Gen5")
def gen5(signs):
    above = "Reader Type:|Synergy H1\n\nProcedure Details\nRead|Alpha Endpoint\n\nResults"
    return Export(grid(signs, "?????", label=["Alpha"]), list(range(1, 13)), lines(above))


@sample("BMG Labtech MARS")
def mars(signs):
    above = "User: USER|Path: C:\\BMG\\Data|Test run no.: 3\nID1: x\n\nRaw Data (450)\n"
    return Export(grid(signs, "n.a."), list(range(1, 13)), lines(above))


@sample("Tecan Magellan or i-control")
def magellan(signs):
    rows = table("Well positions|Label1", signs, "{w}|2.4513", "{w}|0.0712", "{w}|Invalid")
    return Export(rows, [1], [], lines("Date of measurement: 2026-03-02\nUnit: OD"))


@sample("Thermo Scientific SkanIt")
def skanit(signs):
    others = {"Layout definitions": [["Name", "Plate 1"], [], *PLATE_MAP], "Run log": curves("")}
    above = lines("Measurement results\nmonday.skax\n\nPlate 1\n")
    return Export(grid(signs, "NaN", "Abs"), list(range(1, 13)), above, [], "Absorbance 1", others)


@sample("Revvity Kaleido")
def kaleido(signs):
    above = lines("EnSight Results from\n\nResult for Alpha 1\nBarcode|Repeat|Loop no\nx|1\n")
    below = lines("\nMeasurement Information\nNumber of Rows||8\n1|14.38|11.24\n\nPlatemap")
    return Export(grid(signs, "NaN"), list(range(1, 13)), above, below + PLATE_MAP)


def envision_plate(number, label="Alexa(1)"):
    return lines(
        f"Plate information\nPlate|Repeat|Barcode|Label|\n{number}|1||{label}|\n\n"
        "Background information\nPlate|Label|Result|Signal|Flashes/Time|Meastime|MeasInfo|\n"
        f"{number}|Alexa|0|14|10|00:00:00.000|De=1st|\n"
    )


ENVISION_PROTOCOL = [
    *lines("\n\nBasic assay information\nAssay ID: ||||31\n\nProtocol information"),
    *lines("Number of rows||||8\nNumber of columns||||12\n\nPlatemap:\nPlate||||1\n"),
    *PLATE_MAP,
]


@sample("Revvity EnVision")
def envision(signs):
    rows = [*([*row, ""] for row in signals(signs, "NaN")), *([""] * 13 for _ in range(6))]
    return Export(rows, list(range(12)), envision_plate(1), ENVISION_PROTOCOL, labelled=False)


@sample("Molecular Devices SoftMax Pro")
def softmax(signs):
    settings = "Plate:|P1|1.3|PlateFormat|Endpoint|Absorbance|Raw|FALSE|1||||||1|450|1|12|96|1|2"
    rows = [["", "Temperature(°C)", *TWELVE], *(["", "", *row] for row in signals(signs, "Path?"))]
    below = lines("\n~End\nGroup: Unknowns\nSample|Wells|Value\n01|A1|9\n~End")
    return Export(
        rows, list(range(2, 14)), lines(f"##BLOCKS= 2\n{settings}"), below, labelled=False
    )
