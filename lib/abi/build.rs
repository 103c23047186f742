// SPDX-License-Identifier: BSD-2-Clause
//! Generates the Rust side of the ABI from `include/` and the system's V4L2 header.
//!
//! The headers are the build host's. `src/layout.rs` proves that they describe the target too.
//! They are read a second time as an i386 program would, for `src/i386`.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use bindgen::callbacks::{DeriveInfo, ParseCallbacks};

const HEADERS: &str = "
#include <sys/time.h>
#include <linux/videodev2.h>
#include <videobus/userland.h>
";

/// As `linux/uvcvideo.h` has them. Not every version of v4l_compat installs that.
const UVC_DECLARATIONS: &str = "
struct uvc_xu_control_query { uint8_t unit, selector, query; uint16_t size; char *data; };
struct uvc_xu_control_mapping {
    uint32_t id;
    uint8_t name[32], entity[16], selector, size, offset;
    uint32_t v4l2_type, data_type;
    char *menu_info;
    uint32_t menu_count, reserved[4];
};
#define UVCIOC_CTRL_MAP _IOWR('u', 0x20, struct uvc_xu_control_mapping)
#define UVCIOC_CTRL_QUERY _IOWR('u', 0x21, struct uvc_xu_control_query)
";

/// The host's headers may have no i386 side, and would give these their own 64-bit `time_t`.
const I386_TIMES: &str = "
#define timeval host_timeval
#define timespec host_timespec
#include <sys/time.h>
#undef timeval
#undef timespec
struct timeval { long tv_sec, tv_usec; };
struct timespec { long tv_sec, tv_nsec; };
";

/// Safe code has no bit-fields, so those of `struct meteor_pixfmt` become the word that holds them.
const BIT_FIELDS: (&str, &str) = ("swap_bytes : 1;\n\tunsigned\tswap_shorts : 1;", "swaps;");

/// From here on the name of a command stands for the type of its argument.
const COMMANDS_AS_TYPES: &str = "
#undef _IO
#undef _IOR
#undef _IOW
#undef _IOWR
#define _IO(group, number) __typeof__(char[0])
#define _IOR(group, number, type) type
#define _IOW _IOR
#define _IOWR _IOR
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
    println!("cargo::rerun-if-changed=../../include");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let ioctls = ioctl_names()?;
    let source = c_source(&ioctls)?;

    let native = bindings(&source).clang_arg(format!("--target={}", env::var("HOST")?));
    let native = without_unsafe_types(&native.generate()?.to_string(), "usize");
    fs::write(out.join("bindings.rs"), &native)?;
    fs::write(out.join("i386.rs"), i386_bindings(&source, &out)?)?;
    fs::write(out.join("members.rs"), member_lists(&native))?;
    fs::write(out.join("commands.rs"), format!("each_command! {{ {} }}", command_list(&ioctls)))?;
    Ok(())
}

fn ioctl_names() -> Result<Vec<String>, Box<dyn Error>> {
    let mut ioctls: Vec<String> =
        V4L2_IOCTLS.split_whitespace().map(|name| format!("VIDIOC_{name}")).collect();
    ioctls.extend(["UVCIOC_CTRL_MAP", "UVCIOC_CTRL_QUERY"].map(String::from));
    for header in OWN_IOCTL_HEADERS {
        let text = fs::read_to_string(format!("../../include/{header}"))?;
        let defined = text.lines().filter_map(|line| line.strip_prefix("#define\t"));
        let pairs = defined.filter_map(|rest| rest.split_once(char::is_whitespace));
        let commands = pairs.filter(|(_, value)| value.trim_start().starts_with("_IO"));
        ioctls.extend(commands.map(|(name, _)| name.to_owned()));
    }
    Ok(ioctls)
}

fn c_source(ioctls: &[String]) -> Result<String, Box<dyn Error>> {
    let bktr = fs::read_to_string("../../include/dev/bktr/ioctl_bt848.h")?;
    let bktr = bktr.replace(BIT_FIELDS.0, BIT_FIELDS.1).replace("Bpp;", "bytes_per_pixel;");
    // bindgen cannot expand _IOWR, but clang can evaluate it.
    let mut source = format!("{HEADERS}{UVC_DECLARATIONS}{bktr}");
    source += "static const unsigned HOST_IOC_IN = IOC_IN;\n";
    for name in ioctls {
        writeln!(source, "static const unsigned HOST_{name} = {name};")?;
    }
    for name in V4L2_STANDARDS.split_whitespace() {
        writeln!(source, "static const v4l2_std_id HOST_STD_{name} = V4L2_STD_{name};")?;
    }
    source += COMMANDS_AS_TYPES;
    for name in ioctls {
        writeln!(source, "typedef {name} ARGUMENT_{name};")?;
    }
    Ok(source)
}

fn bindings(source: &str) -> bindgen::Builder {
    bindgen::builder()
        .header_contents("abi.h", source)
        .clang_args(["-I../../include", "-I/usr/local/include"])
        .use_core()
        .allowlist_type(V4L2_STRUCTS)
        .allowlist_type("(vb|vid|uvc_xu|ARGUMENT)_.*")
        .allowlist_type("(meteor|bktr|METEOR)_.*")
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
}

/// Types that have i386's layout in a 64-bit program, with assertions that clang agrees.
fn i386_bindings(source: &str, out: &Path) -> Result<String, Box<dyn Error>> {
    // glibc's headers serve both sizes, but for a file of names that only its 32-bit package has.
    fs::create_dir_all(out.join("gnu"))?;
    for name in ["stubs-32.h", "stubs-ilp32.h"] {
        fs::write(out.join("gnu").join(name), "")?;
    }
    let host = env::var("HOST")?;
    let (architecture, system) = host.split_once('-').ok_or("HOST is not a target triple")?;
    let builder = bindings(&format!("{I386_TIMES}{source}"))
        .clang_arg(format!("--target=i386-{system}"))
        .clang_arg(format!("-idirafter/usr/include/{architecture}-linux-gnu"))
        .clang_arg(format!("-idirafter{}", out.display()))
        .layout_tests(true);
    Ok(without_unsafe_types(&builder.generate()?.to_string(), "u32")
        .replace("repr (C)", "repr (C , packed (4))")
        .replace(":: core :: ffi :: c_long ", "i32 ")
        .replace(":: core :: ffi :: c_ulong ", "u32 "))
}

/// Safe code can neither read a union nor treat a pointer as bytes.
fn without_unsafe_types(tokens: &str, pointer: &str) -> String {
    tokens
        .replace("pub union ", "pub struct ")
        .replace("# [repr (align (4))]", "")
        .replace("# [repr (align (8))]", "")
        .replace("# [derive (bytemuck", "# [derive (Copy , Clone , bytemuck")
        .replace("* mut v4l2_ext_control", pointer)
        .replace("* mut :: core :: ffi :: c_char", pointer)
        .replace(":: core :: ffi :: c_char", "u8")
}

/// Calls `each_struct!` with the names of the structs and their members, and `each_union!`.
fn member_lists(tokens: &str) -> String {
    let (mut structs, mut unions) = (String::new(), String::new());
    for rest in tokens.split("pub struct ").skip(1) {
        let mut words = rest.split(' ').take_while(|&word| word != "}");
        let name = words.next().unwrap_or_default();
        let words: Vec<_> = words.collect();
        let members = words.windows(2).filter(|pair| pair[0] == "pub").map(|pair| pair[1]);
        let members: Vec<_> = members.filter(|name| !name.contains("bindgen_padding")).collect();
        match members[..] {
            ["_bindgen_opaque_blob"] => unions += &format!("{name}\n"),
            _ => structs += &format!("{name} {{ {} }}\n", members.join(" ")),
        }
    }
    format!("each_struct! {{ {structs} }}\neach_union! {{ {unions} }}\n")
}

/// Each command's name, and those that the bindings have for its number and its argument's type.
fn command_list(ioctls: &[String]) -> String {
    ioctls.iter().map(|name| format!("{name} HOST_{name} ARGUMENT_{name};\n")).collect()
}
