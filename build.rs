// SPDX-License-Identifier: BSD-2-Clause
//! Generates the Rust side of the ABI from `include/` and the system's V4L2 header.
//!
//! The headers are the build host's. `src/abi/layout.rs` proves that they describe the target too.

use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

use bindgen::callbacks::{DeriveInfo, ParseCallbacks};

const HEADERS: &str = "
#include <sys/time.h>
#include <linux/videodev2.h>
#include <videobus/userland.h>
#include <dev/bktr/ioctl_bt848.h>
";

const OWN_IOCTL_HEADERS: [&str; 4] = [
    "videobus/control.h",
    "videobus/userland.h",
    "dev/bktr/ioctl_meteor.h",
    "dev/bktr/ioctl_bt848.h",
];

const V4L2_IOCTLS: &str = "QUERYCAP ENUM_FMT G_FMT S_FMT TRY_FMT ENUM_FRAMESIZES
    ENUM_FRAMEINTERVALS G_PARM S_PARM REQBUFS CREATE_BUFS QUERYBUF PREPARE_BUF QBUF DQBUF EXPBUF
    STREAMON STREAMOFF ENUMINPUT G_INPUT S_INPUT ENUMOUTPUT G_OUTPUT S_OUTPUT ENUMSTD G_STD S_STD
    QUERYSTD G_PRIORITY S_PRIORITY QUERYCTRL QUERY_EXT_CTRL QUERYMENU G_CTRL S_CTRL G_EXT_CTRLS
    S_EXT_CTRLS TRY_EXT_CTRLS SUBSCRIBE_EVENT UNSUBSCRIBE_EVENT DQEVENT CROPCAP G_CROP S_CROP
    G_SELECTION S_SELECTION G_TUNER S_TUNER G_FREQUENCY S_FREQUENCY ENUM_FREQ_BANDS LOG_STATUS
    ENUMAUDIO G_AUDIO S_AUDIO";

const V4L2_STANDARDS: &str = "NTSC NTSC_443 PAL PAL_M PAL_N PAL_Nc PAL_60 SECAM 525_60";

const V4L2_STRUCTS: &str = "v4l2_(capability|fmtdesc|format|pix_format|frmsizeenum|frmivalenum|\
    frmsize_.*|frmival_stepwise|streamparm|captureparm|outputparm|requestbuffers|create_buffers|\
    buffer|exportbuffer|input|output|standard|queryctrl|query_ext_ctrl|querymenu|control|\
    ext_controls?|event|event_ctrl|event_subscription|cropcap|crop|selection|tuner|frequency|\
    frequency_band|audio|vbi_format|buf_type|memory|field|priority|colorspace|ycbcr_encoding|\
    quantization|xfer_func|ctrl_type|frmsizetypes|frmivaltypes|tuner_type)";

/// Lets safe code turn every struct into bytes and back, and proves that none hides padding.
#[derive(Debug)]
struct PlainData;

impl ParseCallbacks for PlainData {
    fn add_derives(&self, _: &DeriveInfo<'_>) -> Vec<String> {
        vec!["bytemuck::Pod".into(), "bytemuck::Zeroable".into()]
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=include");
    let out = PathBuf::from(env::var("OUT_DIR")?);

    let mut ioctls: Vec<String> =
        V4L2_IOCTLS.split_whitespace().map(|name| format!("VIDIOC_{name}")).collect();
    for header in OWN_IOCTL_HEADERS {
        let text = fs::read_to_string(format!("include/{header}"))?;
        let defined = text.lines().filter_map(|line| line.strip_prefix("#define\t"));
        let pairs = defined.filter_map(|rest| rest.split_once(char::is_whitespace));
        let commands = pairs.filter(|(_, value)| value.trim_start().starts_with("_IO"));
        ioctls.extend(commands.map(|(name, _)| name.to_owned()));
    }

    // bindgen cannot expand _IOWR, but clang can evaluate it.
    let mut source = format!("{HEADERS}static const unsigned HOST_IOC_IN = IOC_IN;\n");
    let mut commands = String::new();
    for name in &ioctls {
        writeln!(source, "static const unsigned HOST_{name} = {name};")?;
        writeln!(commands, "pub const {name}: u32 = for_target(super::HOST_{name});")?;
    }
    for name in V4L2_STANDARDS.split_whitespace() {
        writeln!(source, "static const v4l2_std_id HOST_STD_{name} = V4L2_STD_{name};")?;
    }
    fs::write(out.join("commands.rs"), commands)?;

    let bindings = bindgen::builder()
        .header_contents("abi.h", &source)
        .clang_args(["-Iinclude", "-I/usr/local/include"])
        .clang_arg(format!("--target={}", env::var("HOST")?))
        .use_core()
        .allowlist_type(V4L2_STRUCTS)
        .allowlist_type("(vb|vid)_.*")
        .allowlist_type("(meteor|bktr|METEOR)_.*")
        // It has bit-fields, so `src/abi` declares it.
        .blocklist_type("meteor_pixfmt")
        .allowlist_var("(HOST|V4L2|VB|VID|METEOR|AUDIO|CHNLSET|BT848_IFORM)_.*")
        // Unions become plain words, which `abi::view` and `abi::store` interpret.
        .opaque_type("v4l2_.*__bindgen_ty_.*")
        .explicit_padding(true)
        .derive_debug(false)
        .prepend_enum_name(false)
        .layout_tests(false)
        .generate_comments(false)
        .parse_callbacks(Box::new(PlainData))
        .formatter(bindgen::Formatter::None)
        .generate()?;
    fs::write(out.join("bindings.rs"), without_unsafe_types(&bindings.to_string()))?;
    Ok(())
}

/// Safe code can neither read a union nor treat a pointer as bytes.
fn without_unsafe_types(tokens: &str) -> String {
    tokens
        .replace("pub union ", "pub struct ")
        .replace("# [repr (align (4))]", "")
        .replace("# [repr (align (8))]", "")
        .replace("# [derive (bytemuck", "# [derive (Copy , Clone , bytemuck")
        .replace("* mut v4l2_ext_control", "usize")
        .replace("* mut :: core :: ffi :: c_char", "usize")
        .replace(":: core :: ffi :: c_char", "u8")
}
