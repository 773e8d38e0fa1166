"""Every command line in the manual, in --help and in messages can be pasted into cmd, PowerShell 5, bash and zsh."""

import ast
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from orwp_sim.base.words import pasteable

from helpers import ROOT, WINDOWS, WINE, cli

PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
WORD = r"""[\w./=:+-]+|"[^"$`%!\\]*\""""
"""No shell gives any of these letters a meaning of its own."""
OPTION = r"--(?:set|vary|case|at|spot|orientation) (\"[^\"]*\"|'[^']*'|[^\s`]*[=,][^\s`]*[^\s`.,;)])"


def blocks(language):
    pages = (path.read_text(encoding="utf-8") for path in PAGES)
    return [code.splitlines() for page in pages for code in re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)]


def strings_of(path):
    """Those of a module. What an f-string fills in stands as a plain word."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def prose():
    """All the text that users read."""
    for path in [*PAGES, *ROOT.glob("scenarios/*.toml"), *ROOT.glob("orwp_sim/**/*.toml")]:
        yield " ".join(re.sub(r"```.*?```", "", path.read_text(encoding="utf-8"), flags=re.DOTALL).split())
    for path in ROOT.glob("orwp_sim/**/*.py"):
        yield from strings_of(path)


def commands():
    in_blocks = [line for block in blocks("sh") for line in block]
    in_text = [found for text in prose() for found in re.findall(r"`((?:orwp-sim|pip|tshark) [^`]+)`", text)]
    options = [f"orwp-sim --set {value}" for text in prose() for value in re.findall(OPTION, text)]
    return sorted({*in_blocks, *in_text, *options})


def test_every_command_line_is_written_in_what_all_shells_share():
    assert len(commands()) > 80
    assert [line for line in commands() if not re.fullmatch(rf"({WORD})( ({WORD}))*", line)] == []
    assert [text for text in prose() if re.search(r"orwp-sim [^`]*&&", text)] == []


def test_no_command_hides_in_another_kind_of_block():
    assert [line for block in blocks("(?:text|console|shell)") for line in block if line.startswith("orwp-sim ")] == []


def test_what_differs_between_systems_has_a_form_for_each():
    assert len(blocks("bash")) == len(blocks("bat")) >= 3
    for line in (line for block in blocks("bat") for line in block):
        assert "&&" not in re.sub(r'^cmd /c "[^"]*"$', "", line)
    assert not any("#" in line for block in blocks("(?:bash|bat)") for line in block)


SHELLS = {
    "bash": (["bash"], "paste.sh", ""),
    "zsh": (["zsh"], "paste.zsh", ""),
    "cmd": (["cmd", "/c"], "paste.bat", "@"),
    "powershell": (["powershell", "-NoProfile", "-ExecutionPolicy", "Bypass", "-File"], "paste.ps1", "& "),
    "pwsh": (["pwsh", "-NoProfile", "-File"], "paste.ps1", "& "),
}


@pytest.mark.parametrize("shell", SHELLS)
def test_a_real_shell_hands_over_the_same_words(shell):
    program, script, start = SHELLS[shell]
    is_a_stub = (WINE and shell == "powershell") or (WINDOWS and shell == "bash")
    if is_a_stub or not shutil.which(shell):
        pytest.skip(f"no real {shell} here")
    lines = [line for line in commands() if '"' in line] + [f"orwp-sim {pasteable('my room [1], a=b.toml')}"]
    Path("echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    Path(script).write_text("".join(f'{start}"{sys.executable}" -I -S echo.py {line}\n' for line in lines))
    printed = subprocess.run([*program, script], capture_output=True, text=True, check=True).stdout
    assert list(map(json.loads, printed.splitlines())) == list(map(shlex.split, lines))


def test_the_hint_of_a_run_can_be_pasted():
    Path("s.toml").write_text("duration_s = 5\ndownlink.optical_power_w = 0.8\nchannel.diffuse = 'off'")
    options = re.search(r"Try (--set .*), which", cli("run", "s.toml").stdout)[1]
    assert re.fullmatch(rf"({WORD})( ({WORD}))*", options)
    assert "[1, 2, 3, 4, 5]" in options
    assert cli("check", "s.toml", *shlex.split(options)).exit_code == 0


def test_single_quotes_that_cmd_leaves_in_place_are_forgiven():
    Path("s.toml").write_text("duration_s = 1")
    assert "\nseed = 7\n" in cli("check", "s.toml", "--set", "'seed=7'").stdout
    assert "did you mean" in cli("sweep", "s.toml", "--case", "'a={sed=7}'").stderr
    assert "did you mean" in cli("sweep", "s.toml", "--vary", "'sed=7,8'").stderr
