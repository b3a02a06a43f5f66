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
