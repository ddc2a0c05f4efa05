//! Sets of numbers, which stand for addresses, ports or protocols.

/// Ranges with both ends included, in order, that neither overlap nor touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Numbers(Vec<(u128, u128)>);

impl Numbers {
    pub fn all() -> Self {
        Self(vec![(0, u128::MAX)])
    }

    pub fn of(ranges: impl IntoIterator<Item = (u128, u128)>) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().collect();
        debug_assert!(ranges.iter().all(|(first, last)| first <= last));
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let joins = next.0 <= kept.1.saturating_add(1);
            kept.1 = if joins { kept.1.max(next.1) } else { kept.1 };
            joins
        });
        Self(ranges)
    }

    pub fn union<'a>(sets: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::of(sets.into_iter().flat_map(|set| set.0.iter().copied()))
    }

    pub fn complement(&self) -> Self {
        let (mut gaps, mut free) = (Vec::new(), Some(0));
        for &(first, last) in &self.0 {
            gaps.extend(free.zip(first.checked_sub(1)));
            free = last.checked_add(1);
        }
        gaps.extend(free.map(|free| (free, u128::MAX)));
        Self(gaps)
    }

    pub fn without(&self, other: &Self) -> Self {
        Self::union([&self.complement(), other]).complement()
    }

    pub fn contains(&self, number: u128) -> bool {
        let index = self.0.partition_point(|&(_, last)| last < number);
        self.0.get(index).is_some_and(|&(first, _)| first <= number)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
