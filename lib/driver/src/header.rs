// SPDX-License-Identifier: BSD-2-Clause
//! Checks a function that Rust defines against its declaration in C.

/// Fails to compile unless each function has the type that its header gives it.
///
/// The header is the `sys` in scope, unless the list starts with `in path:`. Safe functions take a
/// list of their own, with a `_` for each argument: `matches_header!(safe now(), malloc(_, _))`.
#[doc(hidden)]
#[macro_export]
macro_rules! matches_header {
    (in $header:path: $($functions:tt)*) => {
        const _: () = {
            use $header as sys;
            $crate::matches_header!($($functions)*);
        };
    };
    // Rust 1.88 finds no common type for a safe function and the header's unsafe one.
    (safe $($function:ident($($argument:ty),*)),* $(,)?) => {$(
        const _: [(); 2] =
            [(); [$function as unsafe extern "C" fn($($argument),*) -> _, sys::$function].len()];
    )*};
    ($($function:ident),* $(,)?) => {
        $(const _: [(); 2] = [(); [$function, sys::$function].len()];)*
    };
}
