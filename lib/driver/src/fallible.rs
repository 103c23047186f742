// SPDX-License-Identifier: BSD-2-Clause
//! Allocation that reports ENOMEM instead of aborting. All of it may sleep.

use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::{Errno, Result};

#[cfg(target_os = "none")]
pub fn arc<T>(value: T) -> Result<Arc<T>> {
    Arc::try_new(value).map_err(|_| Errno::ENOMEM)
}

/// Stable Rust has no fallible `Arc`, so a trial allocation gives the allocator its chance to fail.
#[cfg(not(target_os = "none"))]
pub fn arc<T>(value: T) -> Result<Arc<T>> {
    drop(core::hint::black_box(with_capacity::<([usize; 2], T)>(1)?));
    Ok(Arc::new(value))
}

pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| Errno::ENOMEM)?;
    Ok(items)
}

/// Makes sure that [`push_reserved`] has room for one more item.
pub fn reserve_one<T>(items: &mut Vec<T>) -> Result {
    items.try_reserve(1).map_err(|_| Errno::ENOMEM)
}

/// Never allocates, so it may run under a mutex. Hands the item back when there is no room.
#[inline]
pub fn push_reserved<T>(items: &mut Vec<T>, item: T) -> Option<T> {
    if items.len() == items.capacity() {
        return Some(item);
    }
    items.push(item);
    None
}

pub fn push<T>(items: &mut Vec<T>, item: T) -> Result {
    reserve_one(items)?;
    Errno::ENOMEM.unless(push_reserved(items, item).is_none())
}

pub fn collect<T>(source: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let source = source.into_iter();
    let mut items = with_capacity(source.size_hint().0)?;
    for item in source {
        push(&mut items, item?)?;
    }
    Ok(items)
}

pub fn filled<T>(count: usize, mut item: impl FnMut() -> T) -> Result<Vec<T>> {
    collect((0..count).map(|_| Ok(item())))
}

/// Takes out the first item that matches, keeping the order of the rest.
pub fn remove_first<T>(items: &mut Vec<T>, matches: impl FnMut(&T) -> bool) -> Option<T> {
    let position = items.iter().position(matches)?;
    let mut rest = items.iter_mut().skip(position);
    let mut moving = rest.next()?;
    for next in rest {
        core::mem::swap(moving, next);
        moving = next;
    }
    items.pop()
}
