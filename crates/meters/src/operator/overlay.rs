//! Which value counts, where a file has several for one time.

use std::cmp::Reverse;

use dezent_tables::{Error, quoted};
use jiff::Timestamp;

use super::series::{Sample, Series};

/// A series, with what decides between it and another.
#[derive(Debug)]
pub struct Layer {
    /// When its document was made, and then that document's place in the file.
    pub rank: (Option<Timestamp>, usize),
    pub series: Series,
}

/// The values of series with one point, direction and role, in order of time and without overlap.
///
/// The newest document wins. Within a document the better quality does, and the registers of
/// several tariffs add up unless their sum is there.
pub fn newest(mut layers: Vec<Layer>) -> Result<Vec<Sample>, Error> {
    if let [only] = &mut layers[..]
        && only.series.samples.is_sorted_by(|a, b| a.end <= b.start)
    {
        return Ok(std::mem::take(&mut only.series.samples));
    }
    let mut all: Vec<(&Layer, &Sample)> = (layers.iter())
        .flat_map(|layer| layer.series.samples.iter().map(move |sample| (layer, sample)))
        .collect();
    all.sort_by_key(|(layer, sample)| {
        (sample.start, Reverse(layer.rank), layer.series.kind.tariff, sample.quality)
    });
    let mut kept: Vec<Sample> = Vec::with_capacity(all.len());
    // The last value that went into `kept`, as the file has it.
    let mut previous: Option<(&Layer, &Sample)> = None;
    for (layer, sample) in all {
        let overlapped = previous.zip(kept.last_mut()).filter(|((_, it), _)| sample.start < it.end);
        let Some(((rival_layer, rival), last)) = overlapped else {
            kept.push(*sample);
            previous = Some((layer, sample));
            continue;
        };
        let (tariff, rival_tariff) = (layer.series.kind.tariff, rival_layer.series.kind.tariff);
        let is_same_time = (sample.start, sample.end) == (rival.start, rival.end);
        if layer.rank > rival_layer.rank {
            *last = *sample;
        } else if layer.rank < rival_layer.rank || (rival_tariff == 0 && tariff != 0) {
            continue;
        } else if is_same_time && tariff != rival_tariff {
            last.millijoules = last.millijoules.saturating_add(sample.millijoules);
            last.quality = last.quality.max(sample.quality);
        } else if is_same_time
            && (sample.quality > rival.quality || sample.millijoules == rival.millijoules)
        {
            continue;
        } else {
            let (point, start) = (quoted(&layer.series.point), Timestamp::from(sample.start));
            let cause = format!(
                "{point} has two values for the time from {start}; ask the sender for a \
                 corrected file"
            );
            return Err(Error::new(cause).at_line(sample.line as usize));
        }
        previous = Some((layer, sample));
    }
    Ok(kept)
}
