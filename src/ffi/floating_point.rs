//! Keeps the host's floating-point environment and the library's apart.
//!
//! The library computes with infinities and NaNs, and needs rounding to nearest. A host may trap on them
//! (gfortran's -ffpe-trap), and may read the sticky flags. So each entry installs the default environment and
//! each exit, callbacks included, puts back the host's. Rust code uses no x87 instructions on these targets.

/// The control and status registers. Empty on processors other than x86-64 and AArch64.
#[derive(Clone, Copy)]
pub(super) struct Environment([u64; 2]);

#[cfg(target_arch = "x86_64")]
impl Environment {
    /// Every exception masked, rounding to nearest, subnormals kept.
    pub(super) const DEFAULT: Self = Self([0x1F80, 0]);

    /// Installs this environment and returns the one that it replaces.
    pub(super) fn install(self) -> Self {
        let (new, mut old) = (self.0[0] as u32, 0u32);
        // SAFETY: both operands point to live words, and `new` is a value that the register can hold.
        unsafe { std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &mut old, in(reg) &new, options(nostack)) };
        Self([old.into(), 0])
    }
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
