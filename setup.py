"""Compile the core and the host's solvers. The rest is declared in pyproject.toml."""

import platform
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).parent
PACKAGES = {"interrow._kernels": "interrow_core", "interrow._solvers": "interrow.solvers"}
# Fused multiply-adds would round differently from the interpreters.
STRICT = ["-O2", "-g0", "-ffp-contract=off", "-fno-math-errno"]


def extensions() -> list[Extension]:
    found = [Extension(name, []) for name in PACKAGES]
    library, version = platform.libc_ver()
    has_libmvec = library == "glibc" and [*map(int, version.split(".")[:2])] >= [2, 35]
    if has_libmvec and platform.machine() == "x86_64":
        lanes = Extension(
            "interrow._lanes",
            [],
            include_dirs=["shared_core"],
            depends=["shared_core/lanes.h"],
            libraries=["mvec"],
            extra_compile_args=[
                "-O2",
                "-g0",
                "-ffp-contract=fast",
                "-fno-strict-aliasing",
                "-Wno-unused",
            ],
            optional=True,  # without it, the plain path serves
        )
        found.append(lanes)
    return found


def sources_of(name: str) -> dict[str, str]:
    sys.path[:0] = [str(ROOT / it) for it in ("shared_core", "host")]
    import to_cython
    import to_lanes

    if name not in PACKAGES:
        return to_lanes.sources()
    text = to_cython.translate(to_cython.modules_of(PACKAGES[name]))
    return {f"{name.rpartition('.')[2]}.pyx": text}


class BuildKernels(build_ext):
    def build_extension(self, extension: Extension) -> None:
        from Cython.Build import cythonize

        folder, texts = Path(self.build_temp), sources_of(extension.name)
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            if not (folder / name).exists() or (folder / name).read_text("utf-8") != text:
                (folder / name).write_text(text, "utf-8")
        sources = [str(folder / name) for name in texts]
        (generated,) = cythonize([Extension(extension.name, sources)], quiet=True)
        extension.sources = generated.sources
        if extension.name in PACKAGES and self.compiler.compiler_type != "msvc":
            extension.extra_compile_args = STRICT
            extension.libraries = ["m"]
        super().build_extension(extension)


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildKernels})
