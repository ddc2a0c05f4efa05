//! The budget of one piece of work.
//!
//! Every step is paid for before it is taken, and every buffer grows through the meter, so neither
//! time nor memory can pass its limit.

/// The work cannot be done: steps or memory ran out, or input that it needs was not kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

pub type Metered<T = ()> = Result<T, Exhausted>;

/// The heap that a buffer holds.
pub fn heap<T>(buffer: &Vec<T>) -> usize {
    buffer.capacity() * size_of::<T>()
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Meter {
    /// Steps that may still be taken.
    pub steps: u64,
    /// An upper bound on the bytes held.
    pub held: usize,
    /// The most bytes that may be held.
    pub cap: usize,
}

impl Meter {
    #[inline]
    pub fn spend(&mut self, steps: u64) -> Metered {
        self.steps = self.steps.checked_sub(steps).ok_or(Exhausted)?;
        Ok(())
    }

    /// Makes room for `more` items.
    #[inline]
    pub fn reserve<T>(&mut self, buffer: &mut Vec<T>, more: usize) -> Metered {
        if buffer.capacity() - buffer.len() >= more { Ok(()) } else { self.grow(buffer, more) }
    }

    /// Doubles the buffer. Near the cap it takes what is needed and a quarter of the memory left over,
    /// so that one buffer does not starve the others.
    #[cold]
    fn grow<T>(&mut self, buffer: &mut Vec<T>, more: usize) -> Metered {
        let before = heap(buffer);
        let most = (self.cap.saturating_sub(self.held) + before) / size_of::<T>();
        let spare = most.checked_sub(buffer.len().saturating_add(more)).ok_or(Exhausted)?;
        let extra = buffer.len().min(spare / 4);
        buffer.try_reserve_exact(more + extra).map_err(|_| Exhausted)?;
        self.held += heap(buffer) - before;
        Ok(())
    }

    #[inline]
    pub fn push<T>(&mut self, buffer: &mut Vec<T>, item: T) -> Metered {
        self.reserve(buffer, 1)?;
        buffer.push(item);
        Ok(())
    }

    #[inline]
    pub fn extend<T: Copy>(&mut self, buffer: &mut Vec<T>, items: &[T]) -> Metered {
        self.reserve(buffer, items.len())?;
        buffer.extend_from_slice(items);
        Ok(())
    }

    pub fn free<T>(&mut self, buffer: Vec<T>) {
        self.held = self.held.saturating_sub(heap(&buffer));
    }
}
