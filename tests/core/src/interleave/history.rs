// SPDX-License-Identifier: BSD-2-Clause
//! The steps of one schedule, and which of them must come before which.

pub const MAX_THREADS: usize = 16;

/// A set of threads, a bit for each.
pub type Threads = u16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Commutes with other reads of the object.
    Read,
    Write,
    /// Takes a lock, waiting if need be.
    Acquire,
    /// Takes a lock that happened to be free.
    Seize,
    /// Releases a lock that nobody ever just tries, and so commutes with whatever else can run.
    Release,
    /// A thread starts or wakes, because of the step with this index.
    Proceed(Option<usize>),
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub thread: usize,
    pub object: usize,
    pub effect: Effect,
}

impl Step {
    pub fn conflicts_with(&self, other: &Self) -> bool {
        match (self.effect, other.effect) {
            (Effect::Proceed(_), _) | (_, Effect::Proceed(_)) => false,
            (Effect::Read, Effect::Read) => false,
            _ => self.object == other.object,
        }
    }

    /// Nothing is to be learnt from putting it off.
    pub fn is_urgent(&self) -> bool {
        matches!(self.effect, Effect::Release | Effect::Proceed(_))
    }
}

/// For each thread, one more than the index of its last step that is known to have happened.
#[derive(Clone, Copy, Default)]
struct Clock([u16; MAX_THREADS]);

impl Clock {
    fn join(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own = other.max(*own));
    }
}

/// The indices of an object's latest steps.
#[derive(Clone, Default)]
struct Uses {
    write: Option<usize>,
    reads_since: Vec<usize>,
    acquisition: Option<usize>,
}

#[derive(Default)]
pub struct History {
    steps: Vec<(Step, Clock)>,
    clocks: [Clock; MAX_THREADS],
    uses: Vec<Uses>,
}

impl History {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    pub fn push(&mut self, step: Step) {
        let (index, clock) = (self.steps.len(), &mut self.clocks[step.thread]);
        let mut follow = |earlier: usize| clock.join(&self.steps[earlier].1);
        if let Effect::Proceed(cause) = step.effect {
            cause.into_iter().for_each(follow);
        } else {
            self.uses.resize(self.uses.len().max(step.object + 1), Uses::default());
            let uses = &mut self.uses[step.object];
            uses.write.into_iter().for_each(&mut follow);
            if step.effect == Effect::Read {
                uses.reads_since.push(index);
            } else {
                uses.reads_since.drain(..).for_each(follow);
                uses.write = Some(index);
            }
            if matches!(step.effect, Effect::Acquire | Effect::Seize) {
                uses.acquisition = Some(index);
            }
        }
        clock.0[step.thread] = u16::try_from(index + 1).expect("the race has no end");
        self.steps.push((step, *clock));
    }

    /// All that follows happens after all that came before.
    pub fn cut(&mut self) {
        self.clocks = [Clock([self.steps.len() as u16; MAX_THREADS]); MAX_THREADS];
    }

    fn is_known(&self, index: usize, clock: &Clock) -> bool {
        usize::from(clock.0[self.steps[index].0.thread]) > index
    }

    /// The earlier steps that `next` conflicts with, and could have overtaken.
    pub fn rivals(&self, next: &Step) -> impl Iterator<Item = usize> {
        let direct = self.uses.get(next.object).map_or(&[][..], |uses| match next.effect {
            Effect::Proceed(_) | Effect::Release => &[],
            Effect::Acquire => uses.acquisition.as_slice(),
            Effect::Write | Effect::Seize if !uses.reads_since.is_empty() => &uses.reads_since,
            Effect::Read | Effect::Write | Effect::Seize => uses.write.as_slice(),
        });
        direct.iter().copied().filter(|&index| !self.is_known(index, &self.clocks[next.thread]))
    }

    /// The threads that could go first, in place of `rival`, on the way to `next` overtaking it.
    pub fn overtakers(&self, rival: usize, next: &Step) -> Threads {
        let mut firsts = [None; MAX_THREADS];
        let follows = |firsts: &[Option<usize>], clock: &Clock| {
            firsts.iter().flatten().any(|&first| self.is_known(first, clock))
        };
        let (mut overtakers, mut is_held_up) = (0, false);
        for (index, (step, clock)) in self.steps.iter().enumerate().skip(rival + 1) {
            if self.is_known(rival, clock) {
                continue;
            }
            is_held_up |= step.conflicts_with(next);
            if firsts[step.thread].is_none() {
                overtakers |= Threads::from(!follows(&firsts, clock)) << step.thread;
                firsts[step.thread] = Some(index);
            }
        }
        is_held_up |= follows(&firsts, &self.clocks[next.thread]);
        overtakers | Threads::from(!is_held_up) << next.thread
    }
}
