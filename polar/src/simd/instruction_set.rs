//! Choosing the vector type at run time.

#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};

/// An instruction set that this processor has. All of them give identical results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct InstructionSet(Backend);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Backend {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon,
}

impl InstructionSet {
    /// From the slowest to the fastest.
    pub fn available() -> Vec<Self> {
        let backends = [
            (Backend::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Backend::Avx2, avx2::is_supported()),
            #[cfg(target_arch = "x86_64")]
            (Backend::Avx512, avx512::is_supported()),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            (Backend::Neon, std::arch::is_aarch64_feature_detected!("neon")),
        ];
        backends.into_iter().filter_map(|(backend, here)| here.then_some(Self(backend))).collect()
    }

    /// The fastest.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self(Backend::Portable))
    }

    /// `portable`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Backend::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512 => "avx512",
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Backend::Neon => "neon",
        }
    }

    pub(crate) fn backend(self) -> Backend {
        self.0
    }
}

/// Evaluates `$kernel` with `$vector` standing for the vector type of `$isa`. This is the only
/// place that may name those types, which is what makes their methods safe.
macro_rules! dispatch {
    (@ $module:ident::$name:ident, $vector:ident => $kernel:expr) => {{
        type $vector = $crate::simd::$module::$name;
        <$vector as $crate::simd::Vector>::apart(#[inline(always)] || $kernel)
    }};
    ($isa:expr, $vector:ident => $kernel:expr) => {
        match $isa.backend() {
            $crate::simd::Backend::Portable => dispatch!(@ portable::Portable, $vector => $kernel),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Backend::Avx2 => dispatch!(@ avx2::Avx2, $vector => $kernel),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Backend::Avx512 => dispatch!(@ avx512::Avx512, $vector => $kernel),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            $crate::simd::Backend::Neon => dispatch!(@ neon::Neon, $vector => $kernel),
        }
    };
}
pub(crate) use dispatch;
