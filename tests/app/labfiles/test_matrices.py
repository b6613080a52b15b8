import json
import random

import pytest

from app.labfiles.errors import FileError
from app.labfiles.matrices import MatrixOptions, read_matrix
from app.labfiles.safe_csv import write_csv
from tests.app.labfiles import workbooks
from tests.app.labfiles.builders import xlsx


def read(data, **options):
    return read_matrix(data.encode() if isinstance(data, str) else data, MatrixOptions(**options))


def joined(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def spellings(pools, n):
    """One matrix, whose pools hold samples from 0, in every form."""
    dense = [[int(s in pool) for s in range(n)] for pool in pools]
    turned = list(zip(*dense, strict=True))
    of_sample = [[p for p, pool in enumerate(pools) if s in pool] for s in range(n)]
    pairs = [(p, s) for p, pool in enumerate(pools) for s in pool]
    labelled = [["", *(f"Sample {s}" for s in range(n))]]
    labelled += [[f"Pool {p}", *row] for p, row in enumerate(dense)]
    return {
        "dense": joined(dense),
        "dense under a title": "Our matrix, version 2\n\n" + joined(dense, ";"),
        "turned": joined(turned, "\t"),
        "floats": "# made by a script\n"
        + joined([[f"{x:.3e}" for x in row] for row in dense], " "),
        "decimal commas": joined([[f"{x},0" for x in row] for row in dense], ";"),
        "labelled": joined(labelled),
        "labelled with spaces": joined(labelled, " "),
        "labelled and turned": joined(zip(*labelled, strict=True)),
        "header alone": joined([row[1:] for row in labelled]),
        "indexed": joined([["", *range(n)]] + [[p, *row] for p, row in enumerate(dense)]),
        "numbered": joined(
            [["pool", *range(1, n + 1)]] + [[p, *r] for p, r in enumerate(dense, 1)]
        ),
        "crosses": joined(
            [[c if isinstance(c, str) else "x" * c for c in row] for row in labelled]
        ),
        "pairs": joined([("pool", "sample"), *pairs]),
        "pairs from 1, turned": joined(
            [("Sample ID", "Pool")] + [(s + 1, p + 1) for p, s in pairs]
        ),
        "bare pairs": joined(pairs, " "),
        "pools of each sample": joined(of_sample, " "),
        "named lines": joined(
            [[f"Sample {s + 1}", *(p + 1 for p in ps)] for s, ps in enumerate(of_sample)]
        ),
        "lists in a cell": joined(
            [("sample", "pools")] + [(s, ";".join(map(str, ps))) for s, ps in enumerate(of_sample)]
        ),
        "lettered pools": joined([["ABCDEFGHIJKL"[p] for p in ps] for ps in of_sample], " "),
        "members of each pool": joined(
            [[f"Pool {p}:", *pool] for p, pool in enumerate(pools)], " "
        ),
        "json lists": json.dumps(pools),
        "json dense": json.dumps(dense),
        "json object": json.dumps({"pools": [[str(s + 1) for s in pool] for pool in pools]}),
    }


def random_pools(seed):
    rng = random.Random(seed)
    n_pools = rng.randint(5, 9)
    n = rng.randint(2 * n_pools + 2, 30)
    of_sample = [{s % n_pools, *rng.sample(range(n_pools), 3)} for s in range(n)]
    return [[s for s in range(n) if p in of_sample[s]] for p in range(n_pools)], n


@pytest.mark.parametrize("form", spellings(*random_pools(0)))
def test_every_form_gives_the_same_matrix(form):
    for seed in range(12):
        pools, n = random_pools(seed)
        matrix = read(spellings(pools, n)[form])
        assert matrix.pools == [[str(s + 1) for s in pool] for pool in pools], seed
        assert len(matrix.samples) == n


def test_named_samples_keep_their_ids_and_named_pools_their_labels():
    matrix = read(xlsx(M=[[None, "007", "a;b", "x"], ["B1", 1, 0, 1], ["A1", 0, 1, 1]]))
    assert (matrix.pools, matrix.pool_labels) == ([["007", "x"], ["a;b", "x"]], ["B1", "A1"])
    assert read("pool,sample\n1,007\n1,010\n2,010\n").pools == [["007", "010"], ["010"]]
    assert read("pool,a,b,c\n1,1,1,0\n2,0,1,1\n").pools == [["a", "b"], ["b", "c"]]
    assert read("Title\npool,sample\n1,a\n1,b\n2,b\n").pools == [["a", "b"], ["b"]]
    assert read("pool,sample\n1,5001\n1,5002\n2,5002\n").samples == ["5001", "5002"]
    assert read("sample,pool 1,pool 2\nS1,1,2\nS2,1,3\nS3,2,3\nS4,1,4\n").pools[0] == [
        "S1",
        "S2",
        "S4",
    ]


def test_what_was_assumed_is_said_and_can_be_overridden():
    assert "fewer pools than samples" in " ".join(read("1,1,0\n0,1,1\n").assumptions)
    assert read("1,1,0\n0,1,1\n", rows="samples").pools == [["1"], ["1", "2"], ["2"]]
    assert read("pool,sample\n1,1\n1,2\n", count_from=0).pools == [[], ["2", "3"]]
    assert read("1 2\n1 3\n2 3\n", form="lists", rows="samples").pools[0] == ["1", "2"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1,0,1\n0,1,1\n1,1,0\n", "rows=pools"),
        ("1,0,1,1\n0,2,1,0\n1,1,0,0\n", "line 2, column 2"),
        ("1,2,1,1\n0,1,1,0\n1,1,0,0\n", "line 1, column 2"),
        ("1,o,1,1\n0,1,1,0\n1,1,0,0\n", "line 1, column 2"),
        ("1,0,1,1\n0,,1,0\n1,1,0,0\n", "line 2, column 2"),
        ("1,0,1,1\n0,1,1\n1,1,0,0\n", "line 2"),
        ("1 2\n1 3\n2 3\n", "form=pairs or form=lists"),
        ("1,5,6\n2,5,7\n3,6,7,8\n", "labels=true"),
        (",a,a,b\nP1,1,0,1\nP2,0,1,1\n", "repeated"),
        ("pool,sample\nNaN,a\n1,b\n2,b\n2,c\n", "not numbers"),
        ("0,0,0\n0,0,0\n", "no sample"),
        ("From,µL,To\nA1,4,1\nB1,5,1\nC1,6,2\n", "Set sample_column"),
        ("Sample,Source,Dest\nS1,A1,A1\nS2,B1,A1\nS3,C1,A2\n", "Set sample_column"),
        ("Source well,Volume,Dest\nA1,1,1\nB1,1,1\nC1,1,1\n", "Set sample_column"),
        ("A1,7.25,1\nB1,6.5,1\nC1,8,2\n", "is an amount"),
        ("sample,volume,pool\na,5,1\nb,0,1\n", "line 3.*blank or 0"),
        ("sample,plate,pool\nA1,K1,1\nA1,K2,2\n", "second plate"),
        ("pool,sample\n1,1.2E+15\n1,b\n", "rounded"),
        ("pool,sample\n1,é\n2,e\u0301\n2,b\n", "Unicode form"),
        ("pool,sample\n999999,1\n999999,2\n", "limit"),
        ('[[1, 2], {"a": 1}]', "list of lists"),
        ("[" * 100_000, "list of lists"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_matrix_is_refused(text, said):
    with pytest.raises(FileError, match=said):
        read(text)


def test_the_published_matrices_are_read_entry_for_entry(shared_data):
    paths = list((shared_data / "matrices").glob("*.csv"))
    assert paths
    for path in paths:
        rows = [line.split(",") for line in path.read_text().split()]
        expected = [[str(s) for s, cell in enumerate(row, 1) if cell == "1"] for row in rows]
        assert read(path.read_bytes()).pools == expected


@pytest.mark.parametrize(
    ("data", "options", "codes"),
    [
        ("Échantillon;Mélange\na;1\nb;1\nc;2\nb;2\n", {}, []),
        ("混样编号,样本编号\n1,a\n1,b\n2,b\n2,c\n".encode("gb18030"), {}, []),
        ("Muestra,Pools\na,1\nb,1;2\nc,2\n", {}, []),
        ("Sample,Pools,Operator\na,1,Ann\nb,1;2,Bo\nc,2,Ann\n", {}, []),
        ("Sample,Pool 1,Pool 2,Volume\na,1,,7\nb,1,2,8\nc,2,,9\n", {}, []),
        (
            "Sample well,Sample ID,Pool volume,Pool\nA1,a,9,1\nA2,b,9,1\nA2,b,8,2\nA3,c,8,2\n",
            {},
            [],
        ),
        (
            "From,µL,To\na,4.5,1\nb,5,1\nb,5,2\nc,6,2\n",
            {"sample_column": "from", "pool_column": "3"},
            [],
        ),
        ("pool,sample\nX,a\nX,b\npool,sample\nY,b\nY,c\nTotal,4\n", {}, ["rows_left_out"]),
        ("pool,a,b,c,Total\n1,1,1,0,2\n2,0,1,1,2\nTotal,1,2,1,4\n", {}, ["rows_left_out"]),
        (
            workbooks.xlsx(
                [["Pool", "Sample"], [1, "a"], [None, "b"], [2, "b"], [None, "c"]],
                merged=[(1, 2, 0, 0), (3, 4, 0, 0)],
                hidden=[4],
            ),
            {},
            ["hidden_rows"],
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_labs_own_table_gives_its_pools_whatever_else_it_holds(data, options, codes):
    matrix = read(data, **options)
    assert matrix.pools == [["a", "b"], ["b", "c"]]
    assert [warning.code for warning in matrix.warnings] == codes


def test_a_designs_own_matrix_reads_back_whatever_its_ids():
    awkward = [
        "S2 [rerun]",
        "[x]",
        "a}",
        "-1",
        "1,2",
        "0.5",
        "Sample A",
        "pool",
        "Total",
        "x",
        "007",
    ]
    awkward += ["id", "Volume", "Pool 3", "# 1", "a;b", "名", "12"]
    rng = random.Random(0)
    for _ in range(300):
        ids = rng.sample(awkward, rng.randint(2, 6))
        pools = [rng.sample(ids, rng.randint(1, len(ids) - 1)) for _ in range(rng.randint(2, 7))]
        rows = [[n, *(int(id in pool) for id in ids)] for n, pool in enumerate(pools, 1)]
        matrix = read(write_csv([["pool", *ids], *rows]))
        assert list(map(set, matrix.pools)) == list(map(set, pools)), ids


def test_a_number_counts_after_a_space_of_any_kind():
    matrix = read("Pool,Sample\xa01,Sample 2,Sample 3\nPool\xa02,1,1,0\nPool 1,0,1,1\n")
    assert (matrix.pools, matrix.pool_labels) == ([["2", "3"], ["1", "2"]], None)


@pytest.mark.parametrize(
    "text",
    [
        "Pool 2,Pool 1,Sample\n2,1,S1\n3,1,S2\n3,2,S3\n4,1,S4\n4,2,S5\n",
        "Pool A,Pool B,Sample\n1,2,S1\n1,3,S2\n2,3,S3\n",
        "Group,Sample,Pool 1,Pool 2\nx,S1,1,2\nx,S2,1,3\ny,S3,2,3\n",
    ],
)
def test_lists_whose_names_are_not_in_the_first_column_are_refused(text):
    with pytest.raises(FileError, match='"Sample" heads the names'):
        read(text)


def test_lists_may_start_with_an_unused_column_where_the_header_is_stated():
    text = "Group,Sample,Pool 1,Pool 2\nx,S1,1,2\nx,S2,1,3\ny,S3,2,3\n"
    assert read(text, header=True).pools == [["S1", "S2"], ["S1", "S3"], ["S2", "S3"]]
