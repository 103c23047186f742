# SPDX-License-Identifier: BSD-2-Clause
"""ffmpeg and ffprobe, with little more than the tests need."""

import os
import shutil
from pathlib import Path

from devkit import llvm
from devkit.host import ROOT
from devkit.process import run_quietly
from devkit.tree import Tree

from ..compiler import COMPAT
from .recipe import Recipe

V4L2_HEADERS = ("videodev2.h", "v4l2-common.h", "v4l2-controls.h", "const.h")
COMPONENTS = {
    "indev": "v4l2,bktr,lavfi",
    "outdev": "v4l2",
    "protocol": "file,pipe",
    "decoder": "rawvideo,mjpeg,h264,png,wrapped_avframe",
    "encoder": "rawvideo,mjpeg,png,wrapped_avframe",
    "parser": "h264,mjpeg,png",
    "demuxer": "mov,avi,nut,yuv4mpegpipe,image2,image2pipe,image_png_pipe,rawvideo,mjpeg,h264",
    "muxer": "mov,mp4,avi,nut,yuv4mpegpipe,framemd5,framecrc,md5,image2,image2pipe,rawvideo,"
    "mjpeg,null",
    "filter": "testsrc,testsrc2,color,smptebars,scale,format,fps,crop,setpts,realtime,null",
}


def _build(tree: Tree, source: Path) -> None:
    headers = source / "videobus-include"
    (headers / "linux").mkdir(parents=True)
    for name in V4L2_HEADERS:
        shutil.copy(Path("/usr/include/linux", name), headers / "linux")
    shutil.copytree(ROOT / "include/dev", headers / "dev")
    target = " ".join(tree.clang_flags)
    configure = [
        *("./configure", "--enable-cross-compile", "--target-os=freebsd"),
        f"--arch={tree.architecture.cpu}",
        *(f"--{name}={llvm.tool(f'llvm-{name}')}" for name in ("ar", "nm", "ranlib", "strip")),
        f"--cc={llvm.tool('clang')}",
        f"--extra-cflags={target} -I{headers} -I{COMPAT}",
        f"--extra-ldflags={target} {llvm.use_lld()}",
        *("--disable-everything", "--disable-autodetect", "--disable-doc", "--disable-network"),
        *("--disable-debug", "--optflags=-O2", "--enable-zlib", "--enable-pthreads"),
        # Emulated vector instructions are no faster than C.
        "--disable-asm",
        *(f"--enable-{kind}={names}" for kind, names in COMPONENTS.items()),
    ]
    run_quietly(configure, cwd=source)
    make = ["make", f"-j{os.cpu_count()}", *RECIPE.programs]
    run_quietly(make, cwd=source, env={"MAKEFLAGS": ""})


RECIPE = Recipe("ffmpeg", ("ffmpeg", "ffprobe"), _build, revision=2)
