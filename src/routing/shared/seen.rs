//! Duplicate detection.

use super::room::room_to_keep;
use crate::base::Time;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::hash::Hash;

/// Remembers keys, such as packet ids, for a fixed time, each with a value if the protocol needs one.
#[derive(Clone, Debug)]
pub struct SeenCache<K, V = ()> {
    lifetime: Time,
    entries: FxHashMap<K, (Time, V)>,
    expiries: VecDeque<(Time, K)>,
}

impl<K: Copy + Eq + Hash, V> SeenCache<K, V> {
    /// A cache that forgets a key `lifetime` after it was first seen.
    pub fn new(lifetime: Time) -> Self {
        Self { lifetime, entries: FxHashMap::default(), expiries: VecDeque::new() }
    }

    /// Notes `key` and returns true, unless it is already there; then nothing changes.
    pub fn insert(&mut self, key: K, value: V, now: Time) -> bool {
        if self.get_mut(key, now).is_some() {
            return false;
        }
        self.drop_expired(now);
        self.entries.insert(key, (now + self.lifetime, value));
        self.expiries.push_back((now + self.lifetime, key));
        true
    }

    /// Gives `key` this value, without prolonging its life if it is already there.
    pub(crate) fn set(&mut self, key: K, value: V, now: Time) {
        match self.get_mut(key, now) {
            Some(known) => *known = value,
            None => _ = self.insert(key, value, now),
        }
    }

    /// The value of a key that is still remembered.
    pub fn get_mut(&mut self, key: K, now: Time) -> Option<&mut V> {
        self.entries.get_mut(&key).filter(|(expiry, _)| *expiry > now).map(|(_, value)| value)
    }

    /// A hash table gives no address to fetch, so this looks, and nothing waits for the answer.
    #[inline]
    pub(crate) fn prefetch(&self, key: K) {
        std::hint::black_box(self.entries.contains_key(&key));
    }

    /// Frees the memory of expired keys, and of those for which `is_spent` holds.
    pub(crate) fn forget(&mut self, now: Time, is_spent: impl Fn(&K, &V) -> bool) {
        if self.expiries.capacity() == 0 {
            return;
        }
        self.drop_expired(now);
        self.entries.retain(|key, (_, value)| !is_spent(key, value));
        let length = self.entries.len();
        if length < self.expiries.len() {
            self.expiries.retain(|(_, key)| self.entries.contains_key(key));
        }
        self.entries.shrink_to(room_to_keep(length, self.entries.capacity()));
        self.expiries.shrink_to(room_to_keep(length, self.expiries.capacity()));
    }

    fn drop_expired(&mut self, now: Time) {
        while let Some((_, expired)) = self.expiries.pop_front_if(|(expiry, _)| *expiry <= now) {
            self.entries.remove(&expired);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_new_again_once_its_lifetime_is_over() {
        let mut cache = SeenCache::new(Time::from_millis(100));
        let inserted = [(1, 0), (1, 99), (2, 99), (1, 100), (2, 150), (1, 199), (2, 199)]
            .map(|(key, millis)| cache.insert(key, (), Time::from_millis(millis)));
        assert_eq!(inserted, [true, false, true, true, false, false, true]);
    }

    #[test]
    fn forgetting_takes_only_expired_and_spent_keys_and_frees_their_memory() {
        let at = Time::from_millis;
        let mut cache = SeenCache::new(at(100));
        for key in 0..1000 {
            cache.insert(key, (), at(key / 10));
        }
        cache.forget(at(149), |key, ()| key % 2 == 1);
        let kept = (0..1000).filter(|&key| cache.get_mut(key, at(149)).is_some());
        assert!(kept.eq((500..1000).step_by(2)));

        // A key that comes back has a lifetime of its own, though its first would end at 199.
        cache.insert(999, (), at(150));
        cache.forget(at(249), |_, ()| false);
        assert!(cache.get_mut(999, at(249)).is_some());

        cache.forget(at(250), |_, ()| false);
        assert_eq!((cache.entries.capacity(), cache.expiries.capacity()), (0, 0));
    }
}
