"""Compile the core and the host's solvers. Everything else is declared in pyproject.toml."""

import platform
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# The translators import the code that they translate.
sys.path[:0] = [str(Path(__file__).parent / name) for name in ("tools", "shared_core", "host")]

from codegen import to_cython, to_lanes  # noqa: E402
from codegen.introspection import modules_of  # noqa: E402

# Each extension of the plain path is made from one package.
PACKAGES = {"interrow._kernels": "interrow_core", "interrow._solvers": "interrow.solvers"}


def extensions() -> list[Extension]:
    """Return the extensions that this system can build. Their sources are written later."""
    plain = [Extension(name, []) for name in PACKAGES]
    library, version = platform.libc_ver()
    has_libmvec = library == "glibc" and [*map(int, version.split(".")[:2])] >= [2, 35]
    if not has_libmvec or platform.machine() != "x86_64":
        return plain
    vector = Extension(
        "interrow._lanes",
        [],
        include_dirs=["tools/codegen"],
        depends=["tools/codegen/lanes.h"],
        libraries=to_lanes.LIBRARIES,
        extra_compile_args=to_lanes.COMPILER_FLAGS,
        optional=True,  # If the compiler cannot build it, the plain path serves.
    )
    return [*plain, vector]


def sources_of(extension_name: str) -> dict[str, str]:
    """Return the text of each source file of an extension, by the file's name."""
    if extension_name not in PACKAGES:
        return to_lanes.translate(to_lanes.ENTRIES, to_lanes.REMEMBERED)
    text = to_cython.translate(modules_of(PACKAGES[extension_name]))
    return {f"{extension_name.rpartition('.')[2]}.pyx": text}


class BuildKernels(build_ext):
    """Translates each extension's Python just before it is compiled."""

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
            extension.extra_compile_args = to_cython.COMPILER_FLAGS
            extension.libraries = ["m"]
        super().build_extension(extension)


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildKernels})
