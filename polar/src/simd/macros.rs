//! What the implementations from intrinsics have in common.

/// Defines methods whose bodies call intrinsics on registers alone.
macro_rules! intrinsics {
    ($(fn $name:ident $(<$lane:ident>)? ($($parameter:tt)*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name $(<$lane: Lane>)? ($($parameter)*) -> $result {
            // SAFETY: the type is named only by `dispatch!`, once its features were detected.
            unsafe { $body }
        }
    )*};
}
pub(super) use intrinsics;

/// Implements the operators of a vector from one intrinsic each.
macro_rules! operators {
    ($vector:ty: floats $($float:ident $float_method:ident $float_op:ident),*;
     bits $($bit:ident $bit_method:ident $bit_op:ident),*) => {
        $(impl $float for $vector {
            type Output = Self;
            intrinsics! { fn $float_method(self, other: Self) -> Self {
                Self::from_floats($float_op(self.floats(), other.floats()))
            } }
        })*
        $(impl $bit for $vector {
            type Output = Self;
            intrinsics! { fn $bit_method(self, other: Self) -> Self { Self($bit_op(self.0, other.0)) } }
        })*
    };
}
pub(super) use operators;

/// Implements operations on slots from one intrinsic for each width: 8, 16 and 32 bits.
macro_rules! slot_operations {
    ($($name:ident: $of_8:expr, $of_16:expr, $of_32:expr;)*) => {$(
        #[inline(always)]
        fn $name<const BITS: u32>(self, other: Self) -> Self {
            // SAFETY: the type is named only by `dispatch!`, once its features were detected. Each
            // transmute is between vectors of integers of one size, whose every pattern is a value.
            #[allow(clippy::missing_transmute_annotations, clippy::useless_transmute)]
            unsafe {
                use std::mem::transmute as cast;
                Self(match BITS {
                    8 => cast($of_8(cast(self.0), cast(other.0))),
                    16 => cast($of_16(cast(self.0), cast(other.0))),
                    _ => cast($of_32(cast(self.0), cast(other.0))),
                })
            }
        }
    )*};
}
pub(super) use slot_operations;
