"""Small exports in the manner of each instrument, and what they hold."""

from app.labfiles.wells import all_wells
from tests.app.labfiles.builders import rdml

NO, BAD, OVER = "not_detected", "invalid", "over_range"
TWELVE = "\t".join(map(str, range(1, 13)))


def softmax(lines, settings="Absorbance\tRaw\tFALSE\t1\t\t\t\t\t\t1\t450\t1\t2\t96\t2\t2"):
    body = "".join(f"\t\t{line}" + "\t" * (12 - line.count("\t")) + "\n" for line in lines)
    return (
        f"##BLOCKS= 1\nPlate:\tP1\t1.3\tPlateFormat\tEndpoint\t{settings}\n"
        f"\tTemperature(°C)\t{TWELVE}\n{body}\n\t\t{TWELVE}\n\t\t9\t9\n~End\n"
        "Group: Unknowns\nSample\tWells\tValue\n01\tB1\t9\n~End\n"
    )


#: A file in the manner of each instrument, the target to ask for, and what it holds.
FILES = {
    "quantstudio": (
        "* Block Type = 96-Well Block\n\n[Amplification Data]\nWell\tCycle\tRn\n1\t1\t0.6\n\n"
        "[Results]\nWell\tWell Position\tOmit\tTarget Name\tCT\tCt Mean\tAmp Status\n"
        "1\tA1\tfalse\tN1\t24.5\t24.5\tAmp\n2\tA2\tfalse\tN1\tUndetermined\t24.5\tNo Amp\n"
        "3\tA3\tfalse\tN1\t33.1\t24.5\tNo Amp\n4\tA4\ttrue\tN1\t20\t24.5\tAmp\n"
        "5\tA5\tfalse\tN1\t36\t24.5\tInconclusive\n6\tA6\tfalse\t\t\t\t\n"
        "7\tA7\tfalse\tN1\t\t\tAmp\n\nAnalysis Type = Singleplex\n",
        None,
        {"A1": 24.5, "A2": NO, "A3": NO, "A4": BAD, "A5": BAD, "A7": BAD},
    ),
    "stepone": (
        "Block Type,48well\n\nWell,Sample Name,Target Name,Cт,Cт Mean,ΔCт\n"
        "A1,x,N1,21,21,1\nA2,y,N1,Undetermined,21,1\n",
        "n1",
        {"A1": 21, "A2": NO},
    ),
    "sds 7900": (
        "SDS 2.4\tAQ Results\t1.0\nPlate Type\t384 Wells\n\nWell\tDetector Name\tCt\n25\tN1\t28.2\n"
        "Slope\t-3.3\tcycles/log decade\n\nWell\tDetector Name\tCt\n26\tN1\tUndetermined\n",
        None,
        {"B1": 28.2, "B2": NO},
    ),
    "cfx": (
        ",Well,Fluor,Target,Cq,Cq Mean\n,A01,FAM,N1,22.5,0\n,A01,HEX,RP,30,0\n,A02,FAM,N1,NaN,22\n",
        "FAM",
        {"A1": 22.5, "A2": NO},
    ),
    "cfx plate view": (
        ",,1,2,3\nA,Content,Unkn,Unkn,\nA,Sample,1,2,\nA,Cq,23.5,N/A,\nA,copy number,5,6,\n"
        "B,Content,Unkn,,\nB,Sample,3,,\nB,Cq,30,,\nB,copy number,7,,\n",
        None,
        {"A1": 23.5, "A2": NO, "B1": 30},
    ),
    "lightcycler 480": (
        "Experiment: x  Selected Filter: FAM (465-510)\nInclude\tColor\tPos\tName\tCp\tStatus\n"
        "True\t255\tA1\tS1\t22.7\t\nTrue\t255\tA2\tS2\t\t\nFalse\t255\tA3\tS3\t20\t\n"
        "True\t255\tA4\tS4\t35\t? - Detector Call uncertain\n"
        "True\t255\tA5\tS5\t39\t> - Late Cp call (last five cycles) has higher uncertainty\n",
        "FAM (465-510)",
        {"A1": 22.7, "A2": NO, "A3": BAD, "A4": BAD, "A5": 39},
    ),
    "lightcycler 96": (
        "Color\tPosition\tSample Name\tGene Name\tCq\tCall\tExcluded\tDye\n"
        "1\tA1\tS\tNone\t25.1\tPositive\tUnchecked\tFAM\n"
        "1\tA2\tS\tNone\t-\tNegative\tUnchecked\tFAM\n"
        "1\tA3\tS\tNone\t25.1\tPositive\tChecked\tFAM\n"
        "1\tA1\tS\tNone\t30\tPositive\tUnchecked\tHex\n",
        "FAM",
        {"A1": 25.1, "A2": NO, "A3": BAD},
    ),
    "rotor-gene": (
        '"Excel Analysed Data Export"\n"Quantitative analysis of Cycling A.Green (Page 1)"\n\n'
        '"No.","Color","Name","Type","Ct","Ct Comment","Rep. Ct"\n'
        '"1","255","a","Unknown","21.3","","21"\n'
        '"2","255","b","Unknown","","NEG (NTC)","21"\n'
        '"3","255","c","Unknown","","NEG (Multi Ct)",""\n\n'
        '"Quantitative analysis of Cycling A.Yellow (Page 1)"\n\n'
        '"No.","Color","Name","Type","Ct","Ct Comment","Rep. Ct"\n'
        '"1","255","a","Unknown","30","",""\n',
        "Green",
        {"1": 21.3, "2": NO, "3": BAD},
    ),
    "agilent": ("Well,Dye,Ct (dRn)\nA1,FAM,19\nA2,FAM,No Ct\n", None, {"A1": 19, "A2": NO}),
    "a ct column a target": (
        "Well,Ct N1,Ct (RP),Mean Ct\nA1,20,30,25\nA2,,31,31\n",
        "N1",
        {"A1": 20, "A2": NO},
    ),
    "gen5": (
        "Layout\n\t1\t2\nA\tSTD1\tSPL1\tWell ID\n\t10\t1\tConc/Dil\nB\tBLK\tSPL2\tWell ID\n"
        "\t\t1\tConc/Dil\n\nResults\n\t1\t2\nA\t3.4\tOVRFLW\tRead 1:450\n\t3.3\t?????\tBlank 450\n"
        "B\t0.1\t*0.2*\tRead 1:450\n\t0\t0.1\tBlank 450\n\nCurve Name\tA\nStd\t1\n",
        "Read 1:450",
        {"A1": 3.4, "A2": OVER, "B1": 0.1, "B2": BAD},
    ),
    "softmax": (
        softmax(["", "0.1\tPath?", "0.3\t0.4", "", "", "", "", ""]),
        "450",
        {"B1": 0.1, "B2": BAD, "C1": 0.3, "C2": 0.4},
    ),
    "softmax with a short settings line": (
        softmax(["", "", "", "7\t8", "", "", "", ""], "Luminescence"),
        None,
        {"D1": 7, "D2": 8},
    ),
    "softmax in columns": (
        "##BLOCKS= 1\n"
        "Plate:\tP\t1.3\tTimeFormat\tEndpoint\tAbsorbance\tRaw\tFALSE\t1\t\t\t\t\t\t2\t450 620\n"
        "\tTemperature(°C)\tA1\tA2\tA3\tA4\n\t25\t1.5\t0.1\t\t\n\n\t25\t0.2\t0.3\t\t\n\n"
        "\t\tA1\tA2\tA3\tA4\n\t\t9\t9\t\t\n~End\n",
        "620",
        {"A1": 0.2, "A2": 0.3},
    ),
    "tecan i-control": (
        "Application: Tecan i-control\nLabel: L1\nMode\t\tAbsorbance\nStart Time:\t1\n\n"
        "<>\t3\t4\nC\t0.5\tOVER\nD\t0.1\t0.2\n\nEnd Time:\t2\nLabel: L2\n<>\t3\t4\n"
        "C\t1\t2\nD\t3\t4\n",
        "L1",
        {"C3": 0.5, "C4": OVER, "D3": 0.1, "D4": 0.2},
    ),
    "tecan spark": (
        "Mode,Absorbance\n<>,Value,Time [ms]\nA1,0.09,0\nA2,1.5,120\n\nEnd Time,1\n",
        None,
        {"A1": 0.09, "A2": 1.5},
    ),
    "bmg grid": (
        "User: U,Path: C,Test run no.: 4\nID1: x,\nAbsorbance\n\nRaw Data (450)\n\n,1,2,3,\n"
        "A,0.07,,overflow\nB,1.2,0.1,0.2\n\nBlank corrected based on Raw Data (450)\n\n,1,2,3,\n"
        "A,0,,overflow\nB,1.1,0,0.1\n",
        "Raw Data (450)",
        {"A1": 0.07, "A3": OVER, "B1": 1.2, "B2": 0.1, "B3": 0.2},
    ),
    "bmg list": (
        "Fluorescence (FI)\nWell Row,Well Col,Content,Raw Data (485/520)\n"
        "A,1,Sample X1,25104\nB,12,Sample X2,98\n",
        None,
        {"A1": 25104, "B12": 98},
    ),
    "bmg ascii": ("Testname: x\n\nA01:   1.25\nA02:   0.04\n", None, {"A1": 1.25, "A2": 0.04}),
    "bmg 1536": (
        "Luminescence\n,1,2\nA,5,6\nZ,7,8\na,9,10\n",
        None,
        {"A1": 5, "A2": 6, "Z1": 7, "Z2": 8, "AA1": 9, "AA2": 10},
    ),
    "by hand, in words": (
        "Run of Monday\nPool,Samples,Result,Notes\nPool 1,12,Pos,\nPool 2,12,not detected,ok\n"
        "Pool 3,11,hmm,\nPool 4,12,,\nNTC,0,neg,\n",
        None,
        {"1": 1, "2": NO, "3": BAD},
    ),
    "by hand, with a verdict": (
        "Pool,Ct,Result\n1,22,+\n2,,+\n3,,-\n",
        None,
        {"1": 22, "2": BAD, "3": NO},
    ),
    "by hand, with a verdict on two targets": (
        "Pool,Ct N1,Ct N2,Result\n1,0,22,positive\n2,0,0,invalid\n",
        "N1",
        {"1": NO, "2": BAD},
    ),
    "by hand, side by side": (
        "Well,Ct,,Well,Ct\nA1,20,,B1,neg\nA2,>40,,B2,31\n",
        None,
        {"A1": 20, "A2": NO, "B1": NO, "B2": 31},
    ),
    "by hand, with P numbers": ("pool,ct\nP1,20\nP2,N/A\n", None, {"1": 20, "2": NO}),
    "by hand, in another language": ("Loch;Ct-Wert\nA1;20,5\nA2;\n", None, {"A1": 20.5, "A2": NO}),
    "by hand, with no header": ("A1,pos\nA2,neg\n", None, {"A1": 1, "A2": NO}),
    "by hand, with spaces": ("A1 23,5\nA2 Undetermined\n", None, {"A1": 23.5, "A2": NO}),
    "by hand, spaced words": ("Well Result\nA1 pos\nA2 not detected\n", None, {"A1": 1, "A2": NO}),
    "numbered lines": ("1,0\n2,1\n3,0\n", None, {"1": NO, "2": 1, "3": NO}),
    "a value a line": ("Ct\n23,5\n0\n-1\n31,25\n", None, {"1": 23.5, "2": NO, "3": NO, "4": 31.25}),
    "a word a line": ("neg\npos\nInvalid\n", None, {"1": NO, "2": 1, "3": BAD}),
    "one line": ("1,0,0,1\n", None, {"1": 1, "2": NO, "3": NO, "4": 1}),
    "a row of pools": ("Pool,1,2,3\nCt,20,,31\n", None, {"1": 20, "2": NO, "3": 31}),
    "a target in two spellings": (
        "Well,Target,Cq\nA1,atpE,20\nA2,ATPE,0\n",
        None,
        {"A1": 20, "A2": NO},
    ),
    "a grid with its columns out of order": (
        ",5,1,2\nA,0.5,0.1,0.2\nB,1.5,1.1,1.2\n",
        None,
        {"A1": 0.1, "A2": 0.2, "A5": 0.5, "B1": 1.1, "B2": 1.2, "B5": 1.5},
    ),
    "a turned grid": (
        ",A,B,C\n1,+,-,-\n2,-,-,+\n",
        None,
        {"A1": 1, "A2": NO, "B1": NO, "B2": NO, "C1": NO, "C2": 1},
    ),
    "a grid of Cts with blanks": (
        "Ct values\n,1,2\nA,21.5,\nB,,30\n",
        None,
        {"A1": 21.5, "A2": NO, "B1": NO, "B2": 30},
    ),
    "a bare plate": (
        ("\t".join(["0.25"] * 12) + "\n") * 8,
        None,
        {str(well): 0.25 for well in all_wells()},
    ),
    "rdml": (
        rdml(
            {
                1: "<cq>25.5</cq>",
                2: "",
                13: "<cq>-1</cq>",
                14: "<cq>45</cq>",
                96: "<cq>9</cq><excl/>",
            }
        ),
        "FAM",
        {"A1": 25.5, "A2": NO, "B1": NO, "B2": NO, "H12": BAD},
    ),
    "rdml of a rotor": (
        rdml({72: "<cq>25.5</cq>"}, "<rows>72</rows><columns>1</columns>"),
        None,
        {"72": 25.5},
    ),
}
