//! A work-stealing queue of tasks that may add further tasks.
//!
//! Each thread takes its own newest task, whose data are still in cache. A thread that has none takes the oldest
//! of another, which is the largest.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use crossbeam::deque::{Injector, Steal, Stealer, Worker};
use crossbeam::utils::Backoff;

/// How long a thread without work sleeps between looks.
const NAP: Duration = Duration::from_micros(50);

/// One thread's end of the queue.
pub(crate) struct Queue<'a, Task> {
    own: Worker<Task>,
    shared: &'a Pool<Task>,
}

struct Pool<Task> {
    first: Injector<Task>,
    stealers: Vec<Stealer<Task>>,
    /// Tasks that are waiting or running.
    unfinished: AtomicUsize,
    has_panicked: AtomicBool,
}

/// Runs `tasks`, in their order, and all that they add, on `threads` threads of the caller's rayon pool. Each
/// thread has a `State`, and these are returned.
pub(crate) fn run<Task: Send, State: Default + Send>(
    threads: usize,
    tasks: impl IntoIterator<Item = Task>,
    work: impl Fn(Task, &mut State, &Queue<'_, Task>) + Sync,
) -> Vec<State> {
    let (first, workers): (_, Vec<_>) = (Injector::new(), (0..threads).map(|_| Worker::new_lifo()).collect());
    tasks.into_iter().for_each(|task| first.push(task));
    let stealers = workers.iter().map(Worker::stealer).collect();
    let shared = &Pool { unfinished: first.len().into(), first, stealers, has_panicked: false.into() };
    crate::parallel::map(workers, |own| {
        let (queue, mut state) = (Queue { own, shared }, State::default());
        while let Some(task) = queue.next() {
            work(task, &mut state, &queue);
            shared.unfinished.fetch_sub(1, AcqRel);
        }
        state
    })
}

impl<Task> Queue<'_, Task> {
    pub fn push(&self, task: Task) {
        self.shared.unfinished.fetch_add(1, AcqRel);
        self.own.push(task);
    }

    /// Waits for a task, unless none can come any more.
    fn next(&self) -> Option<Task> {
        let (shared, backoff) = (self.shared, Backoff::new());
        while shared.unfinished.load(Acquire) > 0 && !shared.has_panicked.load(Acquire) {
            let stolen = || shared.stealers.iter().map(Stealer::steal).collect::<Steal<_>>();
            if let Some(task) = self.own.pop().or_else(|| stolen().or_else(|| shared.first.steal()).success())
            {
                return Some(task);
            }
            if backoff.is_completed() { std::thread::sleep(NAP) } else { backoff.snooze() }
        }
        None
    }
}

impl<Task> Drop for Queue<'_, Task> {
    /// The other threads must not wait for a task that has panicked.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.shared.has_panicked.store(true, Release);
        }
    }
}
