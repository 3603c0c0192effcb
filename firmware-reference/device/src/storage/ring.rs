//! An append-only ring of flash pages that survives a power cut at any point.
//!
//! Each page is a one-page `sequential-storage` queue, which frames and checksums the items. The
//! first item is a header with the page's sequence number. Numbering the pages gives two things
//! that one long queue cannot: erasing well ahead of time, and seeking straight to a position.

use embedded_storage_async::nor_flash::NorFlash;
use sequential_storage::Error;
use sequential_storage::cache::{Cache, Uncached};
use sequential_storage::queue::{QueueConfig, QueueStorage};

/// The longest item.
pub(crate) const MAX_ITEM_BYTES: usize = 512;
/// A page holds no more items than this.
const ITEMS_PER_PAGE: u32 = 1 << 10;
const HEADER_TAG: [u8; 4] = *b"sws\x01";

/// The flash failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct FlashError;

/// Room for one item, aligned for flash drivers that read whole words.
#[repr(align(8))]
pub(crate) struct ItemBuffer(pub(crate) [u8; MAX_ITEM_BYTES]);

impl ItemBuffer {
    pub(crate) const fn new() -> Self {
        Self([0; MAX_ITEM_BYTES])
    }
}

/// An item's place. Later items have greater positions, with jumps between pages.
pub(crate) type Position = u32;

type Page<'f, F> = QueueStorage<&'f mut F, Cache<Uncached, Uncached, Uncached, ()>>;

pub(crate) struct Ring {
    start_address: u32,
    pages: u32,
    /// The sequence number of the next page to be opened. Page `n` lies in slot `n % pages`.
    next_page: u32,
    /// How many items the newest page holds besides its header.
    newest_items: u32,
    /// How many pages from `next_page` on are known to be erased.
    erased_pages: u32,
}

impl Ring {
    /// Finds the newest page among the `pages` pages at `start_address`.
    pub(crate) async fn mount<F: NorFlash>(
        flash: &mut F,
        start_address: u32,
        pages: u32,
    ) -> Result<Self, FlashError> {
        let mut ring = Self { start_address, pages, next_page: 0, newest_items: 0, erased_pages: 0 };
        for slot in 0..pages {
            if let Some(number) = ring.page_number(flash, slot).await? {
                ring.next_page = ring.next_page.max(number + 1);
            }
        }
        if let Some(newest) = ring.next_page.checked_sub(1) {
            ring.newest_items = ring.visit(flash, newest, u32::MAX, &mut ItemBuffer::new()).await?.0;
        }
        Ok(ring)
    }

    /// The position after the newest item.
    pub(crate) fn end(&self) -> Position {
        self.next_page.checked_sub(1).map_or(0, |newest| newest * ITEMS_PER_PAGE + self.newest_items)
    }

    /// Whether fewer than `spare_pages` pages are ready to be written without an erase.
    pub(crate) fn lacks(&self, spare_pages: u32) -> bool {
        self.erased_pages < spare_pages
    }

    /// Readies one more page, giving up the oldest items if it held any.
    pub(crate) async fn erase_ahead<F: NorFlash>(&mut self, flash: &mut F) -> Result<(), FlashError> {
        let address = self.address::<F>(self.next_page + self.erased_pages);
        if !is_erased(flash, address).await? {
            flash.erase(address, address + F::ERASE_SIZE as u32).await.map_err(|_| FlashError)?;
        }
        self.erased_pages += 1;
        Ok(())
    }

    /// Appends `item`. This erases only if no page was readied by [`erase_ahead`](Self::erase_ahead).
    pub(crate) async fn append<F: NorFlash>(&mut self, flash: &mut F, item: &[u8]) -> Result<(), FlashError> {
        let has_room = self.next_page > 0 && self.newest_items < ITEMS_PER_PAGE - 1;
        if !(has_room && self.push(flash, self.next_page - 1, item).await?) {
            self.open_page(flash).await?;
            self.push(flash, self.next_page - 1, item).await?.then_some(()).ok_or(FlashError)?;
        }
        self.newest_items += 1;
        Ok(())
    }

    /// Erases every item. Positions go on rising, so an old position never names a new item.
    pub(crate) async fn clear<F: NorFlash>(&mut self, flash: &mut F) -> Result<(), FlashError> {
        self.open_page(flash).await?;
        while self.lacks(self.pages - 1) {
            self.erase_ahead(flash).await?;
        }
        Ok(())
    }

    /// Reads the first item at or after `from` into `buffer`, and gives its position and length.
    pub(crate) async fn read<F: NorFlash>(
        &self,
        flash: &mut F,
        from: Position,
        buffer: &mut ItemBuffer,
    ) -> Result<Option<(Position, usize)>, FlashError> {
        let first_page = from / ITEMS_PER_PAGE;
        for page in first_page.max(self.next_page.saturating_sub(self.pages))..self.next_page {
            if self.page_number(flash, page).await? == Some(page) {
                let wanted = if page == first_page { from % ITEMS_PER_PAGE } else { 0 };
                if let (_, Some(length)) = self.visit(flash, page, wanted, buffer).await? {
                    return Ok(Some((page * ITEMS_PER_PAGE + wanted, length)));
                }
            }
        }
        Ok(None)
    }

    async fn open_page<F: NorFlash>(&mut self, flash: &mut F) -> Result<(), FlashError> {
        if self.lacks(1) {
            self.erase_ahead(flash).await?;
        }
        let mut header = [0; 8];
        header[..4].copy_from_slice(&HEADER_TAG);
        header[4..].copy_from_slice(&self.next_page.to_le_bytes());
        // Until the header is whole, the page counts as neither erased nor open.
        let erased_pages = core::mem::take(&mut self.erased_pages);
        self.push(flash, self.next_page, &header).await?.then_some(()).ok_or(FlashError)?;
        self.erased_pages = erased_pages - 1;
        self.next_page += 1;
        self.newest_items = 0;
        Ok(())
    }

    /// Writes `item` into `page`, or returns false if that page cannot take it.
    async fn push<F: NorFlash>(&self, flash: &mut F, page: u32, item: &[u8]) -> Result<bool, FlashError> {
        Ok(unless_damaged(self.page(flash, page)?.push(item, false).await)?.is_some())
    }

    /// The sequence number in the header of the slot that `page` maps to.
    async fn page_number<F: NorFlash>(&self, flash: &mut F, page: u32) -> Result<Option<u32>, FlashError> {
        let mut buffer = ItemBuffer::new();
        let header = unless_damaged(self.page(flash, page)?.peek(&mut buffer.0).await)?.flatten();
        let number = header.and_then(|header| header.strip_prefix(&HEADER_TAG)?.try_into().ok());
        let belongs_here = |n: &u32| n % self.pages == page % self.pages && *n < u32::MAX / ITEMS_PER_PAGE;
        Ok(number.map(u32::from_le_bytes).filter(belongs_here))
    }

    /// Walks `page` up to item `wanted`. Gives the items passed, and its length if it was reached.
    async fn visit<F: NorFlash>(
        &self,
        flash: &mut F,
        page: u32,
        wanted: u32,
        buffer: &mut ItemBuffer,
    ) -> Result<(u32, Option<usize>), FlashError> {
        let mut page = self.page(flash, page)?;
        let Some(mut items) = unless_damaged(page.iter().await)? else { return Ok((0, None)) };
        let _header = unless_damaged(items.next(&mut buffer.0).await)?;
        let mut passed = 0;
        while let Some(item) = unless_damaged(items.next(&mut buffer.0).await)?.flatten() {
            if passed == wanted {
                return Ok((passed, Some(item.len())));
            }
            passed += 1;
        }
        Ok((passed, None))
    }

    fn address<F: NorFlash>(&self, page: u32) -> u32 {
        self.start_address + page % self.pages * F::ERASE_SIZE as u32
    }

    fn page<'f, F: NorFlash>(&self, flash: &'f mut F, page: u32) -> Result<Page<'f, F>, FlashError> {
        let address = self.address::<F>(page);
        let config = QueueConfig::try_new(address..address + F::ERASE_SIZE as u32).map_err(|_| FlashError)?;
        Ok(QueueStorage::new(flash, config, Cache::new_uncached()))
    }
}

/// Tells a page that is full or was damaged by a power cut (`None`) from a flash that fails.
fn unless_damaged<T, E>(result: Result<T, Error<E>>) -> Result<Option<T>, FlashError> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(Error::Storage { .. }) => Err(FlashError),
        Err(_) => Ok(None),
    }
}

async fn is_erased<F: NorFlash>(flash: &mut F, page_address: u32) -> Result<bool, FlashError> {
    let mut buffer = ItemBuffer::new();
    for offset in (0..F::ERASE_SIZE).step_by(MAX_ITEM_BYTES) {
        let part = &mut buffer.0[..MAX_ITEM_BYTES.min(F::ERASE_SIZE - offset)];
        flash.read(page_address + offset as u32, part).await.map_err(|_| FlashError)?;
        if part.iter().any(|&byte| byte != 0xFF) {
            return Ok(false);
        }
    }
    Ok(true)
}
