# SPDX-License-Identifier: BSD-2-Clause
"""v4l2-ctl and v4l2-compliance. This recipe has never been run.

The package's own build system wants Linux, and changed from autotools to meson between Debian's
releases, so the two programs are compiled directly.
"""

import re
from pathlib import Path

from devkit import llvm
from devkit.process import run_quietly, shout
from devkit.tree import Tree

from ..compiler import COMPAT
from .recipe import Recipe

DEFINES = ("-DNO_LIBV4L2", "-DEBADR=EINVAL", "-DENODATA=ENOTSUP")


def _build(tree: Tree, source: Path) -> None:
    shout("The v4l-utils recipe has never been run, and may need repair.")
    generated = source / "videobus-include"
    _generate_headers(source, generated)
    includes = [generated, COMPAT, source / "include", source / "utils/common"]
    flags = [
        *(*tree.clang_flags, "-O1", "-w", *DEFINES, "-include", "config.h"),
        *(f"-I{directory}" for directory in includes),
    ]
    for program in RECIPE.programs:
        # Each program's directory has links to the common sources it uses.
        directory = source / "utils" / program
        objects = []
        for file in [*directory.glob("*.c"), *directory.glob("*.cpp"), COMPAT / "detect_type.cpp"]:
            objects.append(directory / f"{file.name}.o")
            own_flags = ["-std=gnu++14"] if file.suffix == ".cpp" else []
            if file.name == "media-info.cpp":
                own_flags.append("-Dmi_media_detect_type=mi_media_detect_type_by_sysfs")
            run_quietly([llvm.tool("clang"), *flags, *own_flags, "-c", file, "-o", objects[-1]])
        linker = [llvm.tool("clang++"), *tree.clang_flags, llvm.use_lld()]
        run_quietly([*linker, *objects, "-pthread", "-o", source / program])


def _generate_headers(source: Path, directory: Path) -> None:
    (directory / "linux").mkdir(parents=True)
    (directory / "linux/const.h").write_text(Path("/usr/include/linux/const.h").read_text())
    for name in ("errno.h", "i2c.h", "kernel.h", "string.h"):
        (directory / "linux" / name).write_text("#include <errno.h>\n#include <string.h>\n")
    version = source.name.removeprefix("v4l-utils-")
    (directory / "config.h").write_text(
        "#include <sys/socket.h>\n#include <netinet/in.h>\n"
        f'#define PACKAGE_VERSION "{version}"\n#define V4L_UTILS_VERSION "{version}"\n'
        "#define GIT_COMMIT_CNT\n#define GIT_SHA\n#define GIT_COMMIT_DATE\n"
    )
    formats = (source / "include/linux/media-bus-format.h").read_text()
    names = re.findall(r"^#define MEDIA_BUS_FMT_(\w+)", formats, re.MULTILINE)
    (directory / "media-bus-format-names.h").write_text(
        "".join(f'{{ "{name}", MEDIA_BUS_FMT_{name} }},\n' for name in names)
    )


RECIPE = Recipe("v4l-utils", ("v4l2-ctl", "v4l2-compliance"), _build, revision=1)
