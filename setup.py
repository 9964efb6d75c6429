"""The two build steps that pyproject.toml cannot express: C libraries and the bundled firmware."""

import shutil
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_py import build_py

NATIVE = Path("host/precord/_native")
KERNELS = Path("firmware/native")


class BuildWithBundle(build_py):
    """Copies the firmware and the board descriptions into the wheel."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        for folder in ("firmware", "boards"):
            target = Path(self.build_lib, "precord", "_bundle", folder)
            shutil.rmtree(target, ignore_errors=True)
            shutil.copytree(folder, target, ignore=shutil.ignore_patterns("__pycache__"))


def library(source: Path) -> Extension:
    """One optional library for each C file; without a compiler its Python twin runs."""
    return Extension(
        f"precord._native.{source.stem}",
        [source.as_posix(), (NATIVE / "glue" / "module.c").as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[path.as_posix() for path in (*KERNELS.glob("*.[ch]"), *NATIVE.glob("*.h"))],
        define_macros=[("PRECORD_MODULE", source.stem)],
        extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-fno-math-errno"],
        optional=True,
    )


setup(
    ext_modules=[library(source) for source in sorted(NATIVE.glob("*.c"))],
    cmdclass={"build_py": BuildWithBundle},
)
