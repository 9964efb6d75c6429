"""Every form of every kernel gives the same bits as its Python source does on CPython."""

import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

from tools import kernels
from tools.kernels import native, rv32

RUNNER = Path(__file__).parent / "scripts" / "run_kernel.py"
XTENSA = shutil.which("xtensa-esp32-elf-gcc") or shutil.which("xtensa-lx106-elf-gcc")
pytestmark = pytest.mark.parametrize("name", kernels.names())


@cache
def expected(name):
    """Each case as bytes, and CPython's answer to it."""
    pairs = [(kernels.question(c), kernels.python_answer(name, c)) for c in kernels.cases(name)]
    assert any(asked[16:] != answer[4:] for asked, answer in pairs), "no case changes anything"
    return b"".join(asked for asked, _ in pairs), [answer for _, answer in pairs]


def assert_answers(name, given):
    at = 0
    for number, answer in enumerate(expected(name)[1]):
        same = given[at : at + len(answer)] == answer
        assert same, f"case {number} of {name} differs"
        at += len(answer)
    assert at == len(given)


@pytest.mark.parametrize("language", ["viper", "c"])
def test_on_micropython(name, language, micropython, program, tmp_path):
    if language == "c":
        program("gcc"), program("make")
        native.build(name, "x64", tmp_path)
    (tmp_path / "in").write_bytes(expected(name)[0])
    assert (
        micropython(RUNNER, name, tmp_path / "in", tmp_path / "out", tmp_path).strip() == language
    )
    assert_answers(name, (tmp_path / "out").read_bytes())


@pytest.mark.parametrize("language", ["viper", "c"])
def test_as_rv32imc_under_qemu(name, language, program, tmp_path):
    program(rv32.COMPILER), program(rv32.QEMU)
    assert_answers(name, rv32.answer(rv32.build(name, language, tmp_path), expected(name)[0]))


def test_viper_compiles_for_xtensa(name, tmp_path):
    compiled = rv32.viper_mpy(name, "xtensawin", tmp_path)
    assert compiled[2] >> 2 == 10  # the header's architecture
    assert b"\x1d\xf0" in rv32.viper_code(compiled)  # retw.n


def test_the_user_module_compiles_against_micropythons_headers(name, program, tmp_path):
    template = (kernels.NATIVE / "glue" / "user_module.c.in").read_text()
    (tmp_path / "module.c").write_text(template.replace("@name@", name))
    tree = native.micropython_tree()
    # A real build numbers the names first, and handles the registration apart.
    names = [f"-DMP_QSTR_{word}=1" for word in ("__name__", "run", f"precord_c_{name}")]
    options = [
        "-DNO_QSTR",
        "-DMP_REGISTER_MODULE(...)=",
        "-DMP_REGISTER_ROOT_POINTER(...)=",
        *names,
    ]
    folders = [f"-I{folder}" for folder in (tree, tree / "mpy-cross", kernels.NATIVE)]
    command = [program("gcc"), "-fsyntax-only", "-Wall", "-Werror", *options, *folders]
    subprocess.run([*command, tmp_path / "module.c"], check=True)


@pytest.mark.skipif(not XTENSA, reason="needs an Xtensa C compiler, such as gcc-xtensa-lx106")
def test_c_compiles_for_xtensa(name, tmp_path):
    options = ["-O2", "-Wall", "-Werror", "-ffreestanding", "-c", "-o", tmp_path / "kernel.o"]
    subprocess.run([XTENSA, *options, kernels.NATIVE / f"{name}.c"], check=True)
