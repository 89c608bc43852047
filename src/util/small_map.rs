//! Maps for what is cached for every resource.

use litemap::LiteMap;

/// A map with no spare capacity. A `BTreeMap` takes half a kilobyte for its first entry.
pub fn compact<V>(entries: impl IntoIterator<Item = (String, V)>) -> LiteMap<String, V> {
    let mut sorted = LiteMap::<String, V>::from_iter(entries).into_tuple_vec();
    sorted.shrink_to_fit();
    LiteMap::from_sorted_store_unchecked(sorted)
}
