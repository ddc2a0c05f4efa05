//! Typed numbers for plain-data records, so that an index or a kind of one sort cannot be used as
//! another.

/// Defines ids. `Name for Record, ..` also lets it index slices and vectors of those records.
macro_rules! id {
    ($($(#[$doc:meta])* $visibility:vis $name:ident $(for $($record:ty),+)?;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(transparent)]
        $visibility struct $name(pub u32);

        #[allow(dead_code, reason = "not every kind of id needs every method")]
        impl $name {
            /// There is none.
            pub const NONE: Self = Self(u32::MAX);

            #[inline(always)]
            pub fn new(index: usize) -> Self {
                debug_assert!(index < u32::MAX as usize);
                Self(index as u32)
            }

            /// The first `count` ids, in order.
            #[inline(always)]
            pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + Clone {
                (0..count as u32).map(Self)
            }

            #[inline(always)]
            pub fn index(self) -> usize {
                self.0 as usize
            }

            #[inline(always)]
            pub fn is_some(self) -> bool {
                self != Self::NONE
            }

            #[inline(always)]
            pub fn is_none(self) -> bool {
                self == Self::NONE
            }

            /// Its record, unless it is `NONE` or names none.
            #[inline(always)]
            pub fn get<T>(self, records: &[T]) -> Option<&T>
            where
                [T]: std::ops::Index<Self>,
            {
                records.get(self.index())
            }
        }

        impl From<$name> for u32 {
            #[inline(always)]
            fn from(id: $name) -> Self {
                id.0
            }
        }

        $($(
            $crate::image::ids::id!(@index $name, [$record], $record);
            $crate::image::ids::id!(@index $name, Vec<$record>, $record);
        )+)?
    )*};
    (@index $name:ident, $container:ty, $record:ty) => {
        impl std::ops::Index<$name> for $container {
            type Output = $record;

            #[inline(always)]
            fn index(&self, id: $name) -> &$record {
                &self[id.index()]
            }
        }

        impl std::ops::IndexMut<$name> for $container {
            #[inline(always)]
            fn index_mut(&mut self, id: $name) -> &mut $record {
                &mut self[id.index()]
            }
        }
    };
}
pub(crate) use id;

/// Defines kinds that records hold. They cannot be enums, since a forged image may have any value
/// there; `check` turns away the values that would do harm.
macro_rules! kinds {
    ($($(#[$doc:meta])* pub $name:ident($stored:ty) {
        $($(#[$value_doc:meta])* $constant:ident = $value:literal,)*
    })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(transparent)]
        pub struct $name(pub $stored);

        impl $name {
            $($(#[$value_doc])* pub const $constant: Self = Self($value);)*
        }
    )*};
}
pub(crate) use kinds;
