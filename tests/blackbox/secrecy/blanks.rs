// SPDX-License-Identifier: BSD-2-Clause
//! The bytes of each ioctl's answer that mean nothing: reserved members, holes, and the tails of
//! strings and unions.

use bytemuck::{bytes_of, pod_read_unaligned};
use videobus_tests::*;

/// What follows the end of a C string.
pub fn tail(string: &[u8]) -> &[u8] {
    &string[string.iter().position(|&byte| byte == 0).expect("an unterminated string")..]
}

fn format_blanks(format: &v4l2_format) -> Vec<u8> {
    let used = match format.type_ {
        VBI => std::mem::offset_of!(v4l2_vbi_format, reserved),
        _ => size_of::<v4l2_pix_format>(),
    };
    [&format.__bindgen_padding_0, &bytes_of(&format.fmt)[used..]].concat()
}

/// Panics if a command with a struct for its answer has no rule here.
pub fn blanks(name: &str, command: u32, answer: &[u8]) -> Vec<u8> {
    /// Whole members, then strings, then anything else.
    macro_rules! of {
        ($type:ty: $($member:ident)*; $($string:ident)* $(; |$it:ident| $more:expr)?) => {{
            let it: $type = pod_read_unaligned(answer);
            let mut blank = Vec::new();
            $(blank.extend(bytes_of(&{ it.$member }));)*
            $(blank.extend(tail(bytes_of(&{ it.$string })));)*
            $(let $it = &it; blank.extend($more);)?
            blank
        }};
    }
    match command {
        VIDIOC_QUERYCAP => of!(v4l2_capability: reserved; driver card bus_info),
        VIDIOC_ENUM_FMT => of!(v4l2_fmtdesc: mbus_code reserved; description),
        VIDIOC_G_FMT | VIDIOC_S_FMT | VIDIOC_TRY_FMT => format_blanks(&pod_read_unaligned(answer)),
        VIDIOC_ENUM_FRAMESIZES => of!(v4l2_frmsizeenum: reserved; ; |it| {
            let is_discrete = it.type_ == V4L2_FRMSIZE_TYPE_DISCRETE;
            &bytes_of(&it.__bindgen_anon_1)[if is_discrete { 8 } else { 24 }..]
        }),
        VIDIOC_ENUM_FRAMEINTERVALS => of!(v4l2_frmivalenum: reserved; ; |it| {
            let is_discrete = it.type_ == V4L2_FRMIVAL_TYPE_DISCRETE;
            &bytes_of(&it.__bindgen_anon_1)[if is_discrete { 8 } else { 24 }..]
        }),
        VIDIOC_G_PARM | VIDIOC_S_PARM => of!(v4l2_streamparm: ; ; |it| {
            &bytes_of(&it.parm)[std::mem::offset_of!(v4l2_captureparm, reserved)..]
        }),
        VIDIOC_REQBUFS => of!(v4l2_requestbuffers: flags reserved;),
        VIDIOC_CREATE_BUFS => of!(v4l2_create_buffers: __bindgen_padding_0 flags reserved; ; |it| {
            format_blanks(&it.format)
        }),
        VIDIOC_QUERYBUF | VIDIOC_PREPARE_BUF | VIDIOC_QBUF | VIDIOC_DQBUF => of!(
            v4l2_buffer: __bindgen_padding_0 timecode reserved2 __bindgen_anon_1
            __bindgen_padding_1; ; |it| &bytes_of(&it.m)[if it.memory == MMAP { 4 } else { 8 }..]
        ),
        VIDIOC_ENUMINPUT => of!(v4l2_input: reserved __bindgen_padding_0; name),
        VIDIOC_ENUMOUTPUT => of!(v4l2_output: reserved; name),
        VIDIOC_ENUMSTD => {
            of!(v4l2_standard: __bindgen_padding_0 reserved __bindgen_padding_1; name)
        }
        VIDIOC_QUERYCTRL => of!(v4l2_queryctrl: reserved; name),
        VIDIOC_QUERY_EXT_CTRL => of!(v4l2_query_ext_ctrl: dims reserved; name),
        VIDIOC_QUERYMENU => of!(v4l2_querymenu: reserved; __bindgen_anon_1),
        VIDIOC_G_EXT_CTRLS | VIDIOC_S_EXT_CTRLS | VIDIOC_TRY_EXT_CTRLS => {
            of!(v4l2_ext_controls: request_fd reserved __bindgen_padding_0;)
        }
        VIDIOC_DQEVENT => {
            of!(v4l2_event: __bindgen_padding_0 reserved __bindgen_padding_1; ; |it| {
                let data = bytes_of(&it.u);
                match it.type_ {
                    V4L2_EVENT_CTRL => [&data[12..16], &data[36..]].concat(),
                    _ => data[4..].to_vec(),
                }
            })
        }
        VIDIOC_G_SELECTION | VIDIOC_S_SELECTION => of!(v4l2_selection: reserved;),
        VIDIOC_G_TUNER => of!(v4l2_tuner: reserved; name),
        VIDIOC_G_FREQUENCY => of!(v4l2_frequency: reserved;),
        VIDIOC_ENUM_FREQ_BANDS => of!(v4l2_frequency_band: reserved;),
        VIDIOC_ENUMAUDIO | VIDIOC_G_AUDIO => of!(v4l2_audio: reserved; name),

        VBIOC_STATUS => of!(vb_status: spare;),
        VBIOC_BUS => of!(vb_bus: spare; name location),
        VBIOC_DEVICE => of!(vb_device: spare; name),
        VBIOC_PORT => of!(vb_port: spare; name),
        VBIOC_PARAM | VBIOC_SET_PARAM => of!(vb_param: spare; name),
        VBIOC_NODE => of!(vb_node: spare; note; |it| {
            [bytes_of(&it.format.vf_spare), bytes_of(&it.counters.spare)].concat()
        }),
        VBIOC_USER => of!(vb_user: spare; command),
        VBIOC_CREATE => of!(vb_create: spare; name; |it| bytes_of(&it.format.vf_spare)),
        VBIOC_SETTING => of!(vb_setting: spare; name),
        VBIOC_RING_JOIN => of!(vid_format: vf_spare;),
        VBIOC_RING_TAKE => of!(vb_ring_frame: spare;),
        VBIOC_ATTACH => of!(vb_attach: spare; name location),
        VBIOC_ADD_DEVICE => of!(vb_add_device: spare; name),
        VBIOC_ADD_STREAM => of!(vb_add_stream: spare;),
        VBIOC_REQUEST => of!(vb_request: error spare; ; |it| bytes_of(&it.format.vf_spare)),
        VBIOC_BORROW => of!(vb_loan: timestamp flags spare;),

        METEORGETGEO => of!(meteor_geomet: __bindgen_padding_0; ; |it| &bytes_of(&it.oformat)[4..]),
        // Two bits of the last word are used.
        METEORGSUPPIXFMT => [&answer[12..16], &[answer[40] >> 2], &answer[41..]].concat(),
        TVTUNER_GETCHNLSET => of!(bktr_chnlset: ; name),
        METEORGVIDEO | BT848GCLIP | BT848_SCBARS | BT848_CCBARS => answer.to_vec(),
        // An `unsigned long` that holds 32 bits.
        METEORGINPUT | METEORGFMT | BT848GFMT => answer[4..].to_vec(),

        // Every byte of these has a meaning.
        VIDIOC_CROPCAP | VIDIOC_G_CROP | METEORGCOUNT | BT848_GCAPAREA => Vec::new(),
        VIDIOC_G_CTRL | VIDIOC_S_CTRL | VIDIOC_G_STD | VIDIOC_QUERYSTD => Vec::new(),
        _ if answer.len() <= 4 => Vec::new(),
        _ => panic!("which bytes of the answer to {name} are blank?"),
    }
}
