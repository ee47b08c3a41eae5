//! Storage that hands out small keys and reuses them.

pub(crate) struct Slots<T> {
    items: Vec<Option<T>>,
    free: Vec<u32>,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self { items: Vec::new(), free: Vec::new() }
    }
}

impl<T> Slots<T> {
    /// The key that the next `insert` will return.
    pub fn next_key(&self) -> u32 {
        self.free.last().copied().unwrap_or(self.items.len() as u32)
    }

    pub fn insert(&mut self, item: T) -> u32 {
        let key = self.next_key();
        match self.free.pop() {
            Some(_) => self.items[key as usize] = Some(item),
            None => self.items.push(Some(item)),
        }
        key
    }

    pub fn remove(&mut self, key: u32) -> T {
        self.free.push(key);
        self.items[key as usize].take().expect("a key is removed once")
    }
}
