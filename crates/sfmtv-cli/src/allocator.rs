//! The system allocator, with huge pages under arrays and a clean exit when memory ends.
//!
//! Many Linux systems give transparent huge pages only to memory that asks for them. Without them the
//! first touch of an array takes a page fault per 4 KiB. For the linear-time solvers that costs as much
//! as the solve, and for a picture of a quarter megapixel a quarter of it. A large block asks for itself.
//! Arrays too small for that share one arena.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::Range;
use std::ptr::{self, NonNull};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use linked_list_allocator::Heap;

/// The sizes that go to the arena while it has room.
const MEDIUM: Range<usize> = 128 << 10..8 << 20;
/// The arena is never given back, so this is the most memory that it can waste.
const ARENA_BYTES: usize = 32 << 20;
/// An address space of this size can spare the arena.
const ROOMY: libc::rlim_t = 2 << 30;
const HUGE_PAGE: usize = 2 << 20;
/// A smaller block might not hold one aligned huge page.
const LARGE: usize = 2 * HUGE_PAGE;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

static ARENA: Mutex<Heap> = Mutex::new(Heap::empty());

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

fn arena() -> MutexGuard<'static, Heap> {
    ARENA.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sets the arena up, unless the address space is so tight that a solve might miss it.
pub fn open_arena() {
    let whole = Layout::from_size_align(ARENA_BYTES, HUGE_PAGE).expect("a power of two");
    let (mut arena, mut limit) = (arena(), libc::rlimit { rlim_cur: 0, rlim_max: 0 });
    // SAFETY: `limit` is a live value. The layout is not empty, and its memory is the arena's alone for good.
    unsafe {
        libc::getrlimit(libc::RLIMIT_AS, &raw mut limit);
        if limit.rlim_cur >= ROOMY
            && arena.size() == 0
            && let Some(block) = NonNull::new(System.alloc(whole))
        {
            arena.init(advised(block.as_ptr(), ARENA_BYTES), ARENA_BYTES);
        }
    }
}

fn from_arena(layout: Layout) -> Option<*mut u8> {
    MEDIUM.contains(&layout.size()).then(arena)?.allocate_first_fit(layout).ok().map(NonNull::as_ptr)
}

fn is_in_arena(block: *mut u8, layout: Layout) -> bool {
    MEDIUM.contains(&layout.size()) && {
        let arena = arena();
        (arena.bottom()..arena.top()).contains(&block)
    }
}

// SAFETY: every block comes from the arena or from `System`, and its address tells where it goes back.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        from_arena(layout).unwrap_or_else(|| advised(unsafe { System.alloc(layout) }, layout.size()))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        from_arena(layout)
            .inspect(|block| unsafe { block.write_bytes(0, layout.size()) })
            .unwrap_or_else(|| advised(unsafe { System.alloc_zeroed(layout) }, layout.size()))
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if !is_in_arena(block, layout) {
            return advised(unsafe { System.realloc(block, layout, size) }, size);
        }
        // A block that grows once mostly goes on, which `System` can do without copying.
        unsafe {
            let moved = advised(System.alloc(Layout::from_size_align_unchecked(size, layout.align())), size);
            if !moved.is_null() {
                ptr::copy_nonoverlapping(block, moved, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if is_in_arena(block, layout) {
            unsafe { arena().deallocate(NonNull::new_unchecked(block), layout) }
        } else {
            unsafe { System.dealloc(block, layout) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_keep_their_contents_in_the_arena_and_past_it() {
        open_arena();
        let sizes = [MEDIUM.start - 1, MEDIUM.start, 3_000_001, MEDIUM.end - 1, MEDIUM.end];
        // The second pass reuses what the first has written to.
        for _ in 0..2 {
            let mut blocks: Vec<Vec<u8>> = sizes.repeat(4).into_iter().map(|size| vec![0; size]).collect();
            let is_inside =
                |block: &&Vec<u8>| is_in_arena(block.as_ptr().cast_mut(), Layout::for_value(&block[..]));
            assert!((3..12).contains(&blocks.iter().filter(is_inside).count()));
            for (mark, block) in (1..).zip(&mut blocks) {
                assert!(block.iter().all(|&byte| byte == 0));
                block.fill(mark);
            }
            for (mark, block) in (1..).zip(&mut blocks) {
                block.resize(if mark % 2 == 0 { block.len() / 2 } else { block.len() + 9 }, mark);
                block.shrink_to_fit();
            }
            assert!((1..).zip(&blocks).all(|(mark, block)| block.iter().all(|&byte| byte == mark)));
        }
    }
}
