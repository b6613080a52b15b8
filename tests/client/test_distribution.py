"""The client as a distribution of its own, and as a part of the full install."""

import ast
import subprocess
import sys
import tomllib

import pytest
from click.testing import CliRunner
from typer.testing import CliRunner as TyperRunner

import app
import poolwise_client
from app.cli import cli as full_cli
from app.cli.setting_checks import _OTHERS
from poolwise_client import cli
from tests.app.harness import ROOT
from tests.app.markup import export

OURS, FULL = (
    tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for folder in (ROOT / "client", ROOT)
)


def names_of(requirements):
    return {requirement.partition(">")[0] for requirement in requirements}


def test_the_two_distributions_agree():
    assert poolwise_client.__version__ == app.__version__
    assert OURS["scripts"].items() <= FULL["scripts"].items()
    assert names_of(OURS["dependencies"]) <= names_of(FULL["dependencies"])


def test_the_client_imports_only_what_it_requires_and_what_windows_has():
    imported = set()
    for source in (ROOT / "client" / "poolwise_client").glob("*.py"):
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names == {
        "poolwise_client",
        *names_of(OURS["dependencies"]),
    }
    assert not imported & {"fcntl", "grp", "posix", "pwd", "resource", "signal", "termios"}


def test_the_wording_and_the_help_load_neither_httpx_nor_pydantic():
    code = "import sys, poolwise_client.wording, poolwise_client.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT / "client", text=True)
    assert not {"httpx", "pydantic"} & set(loaded.split())


def test_the_old_modules_give_the_same_objects():
    from app import client as old
    from app import client_models as old_models
    from poolwise_client import client, models

    for stub, module in ((old, client), (old_models, models)):
        for name in (name for name in vars(module) if not name.startswith("_")):
            assert getattr(stub, name) is getattr(module, name)
    assert old.__all__ == client.__all__
    for name in [*client.__all__, "models"]:
        assert getattr(poolwise_client, name) is getattr(old, name)


def test_watch_takes_every_option_of_submit():
    options = [each for each in cli.submit.params if each.param_type_name == "option"]
    assert {"ct_cutoff", "format", "url"} < {each.name for each in options}
    assert [each.name for each in options if each not in cli.watch.params] == []
    variables = {each.envvar for each in cli.watch.params if each.envvar}
    assert variables <= {f"POOLWISE_{name.upper()}" for name in _OTHERS}


@pytest.mark.parametrize(
    ("runner", "command", "prefix"),
    [(CliRunner, cli.cli, "poolwise-client: "), (TyperRunner, full_cli, "poolwise: ")],
)
def test_each_submit_fails_under_its_own_name(runner, command, prefix):
    outcome = runner().invoke(command, ["submit", "--", "dsn_0", "-absent.csv"])
    assert outcome.exit_code == 1
    assert outcome.stderr.startswith(f"{prefix}cannot read -absent.csv")
    assert runner().invoke(command, ["submit", "dsn_0", "a", "--option", "x"]).exit_code == 2
    assert "--ct-cutoff" in runner().invoke(command, ["submit", "--help"]).stdout


def test_a_threshold_of_zero_is_sent(server, api, tmp_path):
    (tmp_path / "run.csv").write_bytes(b"Well,Signal\nA1,1\nA2,1\nA3,-1\nA4,-1\n")
    words = ["submit", api.design()["id"], str(tmp_path / "run.csv"), "--threshold", "0"]
    assert "1 presumptive" in CliRunner().invoke(cli.cli, [*words, "--url", server.url]).stdout


def test_the_module_runs_beside_a_foreign_app_on_a_console_that_lacks_a_letter(
    server, api, tmp_path
):
    (tmp_path / "app.py").write_text("raise SystemExit('not ours')")
    (tmp_path / f"板 {api.design()['id']}.csv").write_bytes(export(30, 31, None, None))
    words = ["watch", ".", "--once", "--settle", "0", "--results", "out", "--no-strict"]
    outcome = subprocess.run(
        [sys.executable, "-m", "poolwise_client", *words],
        cwd=tmp_path,
        env=server.lab.environment(url=server.url, env={"PYTHONIOENCODING": "cp850"}),
        capture_output=True,
    )
    assert outcome.returncode == 0, outcome.stderr
    assert outcome.stdout.startswith(rb"\u677f dsn_")
