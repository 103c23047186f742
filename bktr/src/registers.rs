// SPDX-License-Identifier: BSD-2-Clause
//! Register offsets, with Brooktree's names.

use videobus_pci::Host;

pub const DSTATUS: u32 = 0x000;
pub const IFORM: u32 = 0x004;
pub const BRIGHT: u32 = 0x028;
pub const CONTRAST_LO: u32 = 0x030;
pub const SAT_U_LO: u32 = 0x034;
pub const SAT_V_LO: u32 = 0x038;
pub const HUE: u32 = 0x03c;
pub const ADELAY: u32 = 0x060;
pub const BDELAY: u32 = 0x064;
pub const ADC: u32 = 0x068;
pub const SRESET: u32 = 0x07c;
pub const TGCTRL: u32 = 0x084;
pub const COLOR_FMT: u32 = 0x0d4;
pub const COLOR_CTL: u32 = 0x0d8;
pub const CAP_CTL: u32 = 0x0dc;
pub const VBI_PACK_SIZE: u32 = 0x0e0;
pub const VBI_PACK_DEL: u32 = 0x0e4;
pub const PLL_F_LO: u32 = 0x0f0;
pub const PLL_F_HI: u32 = 0x0f4;
pub const PLL_XCI: u32 = 0x0f8;
pub const INT_STAT: u32 = 0x100;
pub const INT_MASK: u32 = 0x104;
pub const GPIO_DMA_CTL: u32 = 0x10c;
pub const I2C: u32 = 0x110;
pub const RISC_STRT_ADD: u32 = 0x114;
pub const GPIO_OUT_EN: u32 = 0x118;
pub const GPIO_DATA: u32 = 0x200;

/// A byte register that has a copy for each field.
#[derive(Clone, Copy)]
pub struct PerField(u32);

pub const CROP: PerField = PerField(0x00c);
pub const VDELAY_LO: PerField = PerField(0x010);
pub const VACTIVE_LO: PerField = PerField(0x014);
pub const HDELAY_LO: PerField = PerField(0x018);
pub const HACTIVE_LO: PerField = PerField(0x01c);
pub const HSCALE_HI: PerField = PerField(0x020);
pub const HSCALE_LO: PerField = PerField(0x024);
pub const CONTROL: PerField = PerField(0x02c);
pub const VSCALE_HI: PerField = PerField(0x04c);
pub const VSCALE_LO: PerField = PerField(0x050);

impl PerField {
    /// Writes the low byte of `value` to both copies.
    pub fn write(self, host: &impl Host, value: u32) {
        host.write(self.0, value & 0xff);
        host.write(self.0 + 0x80, value & 0xff);
    }
}
