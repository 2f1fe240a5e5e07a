//! Keeps the host's floating-point environment and the library's apart.
//!
//! The library computes with infinities and NaNs, and needs rounding to nearest. A host may trap on them
//! (gfortran's -ffpe-trap), and may read the sticky flags. So each entry installs the default environment and
//! each exit, callbacks included, puts back the host's. Rust code uses no x87 instructions on these targets, but
//! MinGW's `exp`, `log` and `pow` do.

/// The control and status registers. Empty on processors other than x86-64 and AArch64.
#[derive(Clone, Copy)]
pub(super) struct Environment([u64; 2]);

#[cfg(target_arch = "x86_64")]
impl Environment {
    /// Every exception masked, rounding to nearest, subnormals kept.
    pub(super) const DEFAULT: Self = Self([0x1F80, 0x037F]);

    /// Installs this environment and returns the one that it replaces.
    pub(super) fn install(self) -> Self {
        let (new, mut old) = (self.0[0] as u32, 0u32);
        // SAFETY: both operands point to live words, and `new` is a value that the register can hold.
        unsafe { std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &mut old, in(reg) &new, options(nostack)) };
        let has_x87_maths = cfg!(all(windows, target_env = "gnu"));
        Self([old.into(), if has_x87_maths { install_x87(self.0[1]) } else { 0 }])
    }
}

/// Installs the x87's control word, which is the low 16 bits, and its exception flags. Returns those that it replaces.
#[cfg(target_arch = "x86_64")]
fn install_x87(new: u64) -> u64 {
    /// The status word without the condition codes and the top of the stack.
    const FLAGS: u16 = 0x80FF;
    let mut stored = [0u16; 14];
    // SAFETY: the x87's environment takes 28 bytes.
    unsafe { std::arch::asm!("fnstenv [{}]", in(reg) &mut stored, options(nostack)) };
    let [control, _, status, ..] = stored;
    (stored[0], stored[2]) = (new as u16, status & !FLAGS | (new >> 16) as u16);
    // SAFETY: this is what was just stored, with the default control and flags or with some that were read before.
    unsafe { std::arch::asm!("fldenv [{}]", in(reg) &stored, options(nostack)) };
    u64::from(control) | u64::from(status & FLAGS) << 16
}

#[cfg(not(target_arch = "x86_64"))]
impl Environment {
    pub(super) const DEFAULT: Self = Self([0, 0]);

    pub(super) fn install(self) -> Self {
        #[allow(unused_mut)]
        let mut old = self.0;
        #[cfg(target_arch = "aarch64")]
        // SAFETY: the registers receive zero or what was read from them.
        unsafe {
            std::arch::asm!("mrs {}, fpcr", "mrs {}, fpsr", "msr fpcr, {}", "msr fpsr, {}",
                out(reg) old[0], out(reg) old[1], in(reg) self.0[0], in(reg) self.0[1], options(nostack));
        }
        Self(old)
    }
}
