"""Each kernel as machine code for the ESP32-C3's instruction set, to be run under qemu."""

import io
import subprocess
from pathlib import Path

from tools import kernels

COMPILER, QEMU = "riscv64-unknown-elf-gcc", "qemu-riscv32"
_FLAGS = "-march=rv32imc -mabi=ilp32 -O2 -Wall -Werror -ffreestanding -nostdlib -static -mno-relax"
_VIPER = 2
_STRING, _BYTES, _TUPLE = 5, 6, 10


def viper_mpy(name: str, arch: str, folder: Path) -> bytes:
    """The kernel's own module, compiled by mpy-cross."""
    import mpy_cross

    source = kernels.python_kernel(name).__code__.co_filename
    compiled = folder / f"{name}-{arch}.mpy"
    subprocess.run([mpy_cross.mpy_cross, f"-march={arch}", "-o", compiled, source], check=True)
    return compiled.read_bytes()


class _Mpy(io.BytesIO):
    """Enough of the .mpy format, version 6, to find a module's viper functions."""

    def number(self) -> int:
        value = 0
        while (byte := self.read(1)[0]) & 0x80:
            value = (value | byte & 0x7F) << 7
        return value | byte

    def skip_constant(self) -> None:
        kind = self.read(1)[0]
        if kind == _TUPLE:
            for _ in range(self.number()):
                self.skip_constant()
        elif kind >= _STRING:
            self.read(self.number() + (kind in (_STRING, _BYTES)))

    def viper_functions(self) -> list[bytes]:
        header = self.number()
        code = self.read(header >> 3)
        found = []
        if header & 3 == _VIPER:
            self.number()  # its flags
            found.append(code)
        for _ in range(self.number() if header & 4 else 0):
            found += self.viper_functions()
        return found


def viper_code(compiled: bytes) -> bytes:
    """The machine code of a module's only viper function."""
    file = _Mpy(compiled[4:])
    names, constants = file.number(), file.number()
    for _ in range(names):
        if not (size := file.number()) & 1:  # odd: a name that MicroPython already has
            file.read(size // 2 + 1)
    for _ in range(constants):
        file.skip_constant()
    (code,) = file.viper_functions()
    return code


def build(name: str, language: str, folder: Path) -> Path:
    """A program that answers cases with the kernel's "c" or its "viper" form."""
    if language == "c":
        inputs = [f"-DKERNEL=precord_{name}", str(kernels.NATIVE / f"{name}.c")]
    else:
        code = ",".join(map(str, viper_code(viper_mpy(name, "rv32imc", folder))))
        assembly = folder / f"{name}.s"
        assembly.write_text(f".text\n.balign 4\n.globl viper_code\nviper_code: .byte {code}\n")
        inputs = [str(assembly)]
    program = folder / f"{name}-{language}"
    main = Path(__file__).with_name("rv32_main.c")
    subprocess.run([COMPILER, *_FLAGS.split(), main, *inputs, "-o", program], check=True)
    return program


def answer(program: Path, questions: bytes) -> bytes:
    return subprocess.run([QEMU, program], input=questions, capture_output=True, check=True).stdout
