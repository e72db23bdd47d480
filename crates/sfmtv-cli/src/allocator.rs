//! The system allocator, with a request for huge pages on large blocks and a clean exit when memory ends.
//!
//! Many Linux systems give transparent huge pages only to memory that asks for them. Without them the
//! first touch of an array takes a page fault per 4 KiB, which for the linear-time solvers costs as much
//! as the solve.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;

/// A smaller block might not hold one aligned huge page of 2 MiB.
const LARGE: usize = 4 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

static LAST_WORDS: OnceLock<String> = OnceLock::new();

/// From now on a failed allocation prints `message` and exits as for bad input, instead of aborting.
pub fn exit_when_full(message: String) {
    LAST_WORDS.get_or_init(|| message);
}

/// Asks for huge pages under a new block, and returns it. A refusal changes nothing, so it is ignored.
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        if let Some(message) = LAST_WORDS.get() {
            // SAFETY: the pointer and length are those of a live string. Neither call allocates or unwinds.
            unsafe {
                libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
                libc::_exit(crate::BAD_INPUT.into());
            }
        }
    } else if size >= LARGE {
        // SAFETY: `sysconf` has no preconditions. `MADV_HUGEPAGE` changes neither the contents nor the
        // protection of memory, so it is harmless that the first and last page may hold other blocks.
        unsafe {
            // Advising all of the block's pages keeps its mapping in one piece, which `realloc` can move.
            let lead = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(block.wrapping_sub(lead).cast(), lead + size, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: every method passes its arguments to `System` and returns that result unchanged, if at all.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
