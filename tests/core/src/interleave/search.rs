// SPDX-License-Identifier: BSD-2-Clause
//! A depth-first walk of the tree of schedules. Each run replays the last one up to its latest
//! choice that has an alternative left.

use crate::interleave::history::{History, Step, Threads};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Every schedule, but for those that only reorder steps that commute. This is dynamic
    /// partial-order reduction, with source sets and sleep sets.
    Unbounded,
    /// Every schedule that takes the processor from a runnable thread at most so often. This
    /// assumes less about what commutes, so it also tries the core's atomics in different orders.
    Preemptions(u32),
}

struct Choice {
    runnable: Threads,
    chosen: usize,
    /// Those that need a run of their own from here, whether they have had it or not.
    wanted: Threads,
    /// Those whose going first has been covered, here or further up.
    covered: Threads,
}

pub struct Search {
    reach: Reach,
    choices: Vec<Choice>,
    run: Run,
}

#[derive(Default)]
struct Run {
    history: History,
    /// Threads whose next step would only lead to schedules already seen.
    asleep: Threads,
    /// The thread that was last chosen freely.
    running: Option<usize>,
    preemptions: u32,
}

fn first_of(threads: Threads) -> Option<usize> {
    (threads != 0).then(|| threads.trailing_zeros() as usize)
}

fn set_of<'a>(steps: impl Iterator<Item = &'a Step>) -> Threads {
    steps.fold(0, |set, step| set | 1 << step.thread)
}

impl Search {
    pub fn new(reach: Reach) -> Self {
        Self { reach, choices: Vec::new(), run: Run::default() }
    }

    /// The index of the step in progress.
    pub fn last_step(&self) -> Option<usize> {
        self.run.history.len().checked_sub(1)
    }

    /// Picks one of the steps that can be taken. `None` if this run can show nothing new.
    pub fn choose(&mut self, steps: &[Step]) -> Option<usize> {
        let (depth, runnable) = (self.run.history.len(), set_of(steps.iter()));
        if depth == self.choices.len() {
            let choice = self.new_choice(steps, runnable)?;
            self.choices.push(choice);
        }
        let Choice { chosen, covered, runnable: before, .. } = self.choices[depth];
        assert_eq!(runnable, before, "the scenario does not repeat itself");
        let step = steps.iter().find(|step| step.thread == chosen)?;
        if !step.is_urgent() {
            let preempts = |thread: usize| thread != chosen && runnable & 1 << thread != 0;
            self.run.preemptions += u32::from(self.run.running.is_some_and(preempts));
            self.run.running = Some(chosen);
        }
        if self.reach == Reach::Unbounded {
            self.run.asleep = covered & set_of(steps.iter().filter(|s| !s.conflicts_with(step)));
            // The races of the steps replayed have been seen to.
            if depth + 1 == self.choices.len() {
                self.plan_overtaking(step);
            }
        }
        self.run.history.push(*step);
        Some(chosen)
    }

    fn new_choice(&self, steps: &[Step], runnable: Threads) -> Option<Choice> {
        let covered = self.run.asleep;
        if let Some(urgent) = steps.iter().find(|step| step.is_urgent()) {
            return Some(Choice { runnable, chosen: urgent.thread, wanted: 0, covered });
        }
        let awake = runnable & !covered;
        let running = self.run.running.filter(|thread| awake & 1 << thread != 0);
        let wanted = match self.reach {
            Reach::Preemptions(most) if running.is_none() || self.run.preemptions < most => awake,
            _ => 0,
        };
        Some(Choice { runnable, chosen: running.or(first_of(awake))?, wanted, covered })
    }

    /// Makes sure that later runs put `next` before each step that it is in a race with.
    fn plan_overtaking(&mut self, next: &Step) {
        for rival in self.run.history.rivals(next) {
            let overtakers = self.run.history.overtakers(rival, next);
            let choice = &mut self.choices[rival];
            assert!(overtakers != 0 && overtakers & !choice.runnable == 0, "a cause is missing");
            if overtakers & (choice.wanted | choice.covered) == 0 {
                choice.wanted |= 1 << overtakers.trailing_zeros();
            }
        }
    }

    /// No thread is to go on as things are. `stuck` are the acquisitions that wait.
    pub fn stall(&mut self, stuck: &[Step]) {
        if self.reach == Reach::Unbounded {
            stuck.iter().for_each(|step| self.plan_overtaking(step));
        }
        self.run.history.cut();
    }

    /// Prepares for the next run, unless there is none.
    pub fn advance(&mut self) -> bool {
        self.run = Run::default();
        while let Some(choice) = self.choices.last_mut() {
            choice.covered |= 1 << choice.chosen;
            if let Some(next) = first_of(choice.wanted & !choice.covered) {
                choice.chosen = next;
                return true;
            }
            self.choices.pop();
        }
        false
    }
}
