//! Places on the earth, and the distances between them.

use std::fmt;
use std::str::FromStr;

const EARTH_RADIUS_M: f64 = 6_371_000.0;
const UNITS_PER_METRE: f64 = 10.0;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum LocationError {
    #[error("{0} is no latitude; give degrees north, from -90 to 90")]
    Latitude(f64),
    #[error("{0} is no longitude; give degrees east, from -180 to 180")]
    Longitude(f64),
    #[error("{0:?} is no distance; write 500m, 2km or none")]
    Distance(String),
}

/// Degrees of WGS 84.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Location {
    latitude: f64,
    longitude: f64,
}

impl Location {
    pub fn new(latitude: f64, longitude: f64) -> Result<Self, LocationError> {
        if !(-90.0..=90.0).contains(&latitude) {
            Err(LocationError::Latitude(latitude))
        } else if !(-180.0..=180.0).contains(&longitude) {
            Err(LocationError::Longitude(longitude))
        } else {
            Ok(Self { latitude, longitude })
        }
    }

    /// For places that are written into the program.
    ///
    /// # Panics
    /// If there is no such place.
    pub const fn constant(latitude: f64, longitude: f64) -> Self {
        assert!(latitude.abs() <= 90.0 && longitude.abs() <= 180.0);
        Self { latitude, longitude }
    }

    pub fn latitude(self) -> f64 {
        self.latitude
    }

    pub fn longitude(self) -> f64 {
        self.longitude
    }

    /// The place that lies so many metres east and north, for ways that are short for the earth.
    #[must_use]
    pub fn moved(self, east: f64, north: f64) -> Self {
        let latitude = self.latitude + (north / EARTH_RADIUS_M).to_degrees();
        let longitude = self.longitude + (east / self.parallel_radius()).to_degrees();
        Self { latitude: latitude.clamp(-90.0, 90.0), longitude: wrapped(longitude) }
    }

    /// Metres east and north of `origin`: the inverse of [`Self::moved`].
    pub fn offset_from(self, origin: Self) -> [f64; 2] {
        let east = wrapped(self.longitude - origin.longitude).to_radians();
        let north = (self.latitude - origin.latitude).to_radians();
        [east * origin.parallel_radius(), north * EARTH_RADIUS_M]
    }

    /// The middle of `places`, if there are any.
    pub fn centre(places: impl IntoIterator<Item = Self>) -> Option<Self> {
        let Point([x, y, z]) = Point::centre(places.into_iter().map(Point::from))?;
        let [x, y, z] = [x, y, z].map(f64::from);
        let latitude = libm::atan2(z, libm::hypot(x, y)).to_degrees();
        Some(Self { latitude, longitude: libm::atan2(y, x).to_degrees() })
    }

    /// The distance between the two of `places` that lie furthest apart.
    pub fn span_metres(places: impl IntoIterator<Item = Self>) -> f64 {
        let points: Vec<_> = places.into_iter().map(Point::from).collect();
        let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let widest = pairs.map(|(a, b)| points[a].squared_distance(points[b])).max();
        (widest.unwrap_or(0) as f64).sqrt() / UNITS_PER_METRE
    }

    fn parallel_radius(self) -> f64 {
        EARTH_RADIUS_M * libm::cos(self.latitude.to_radians())
    }
}

fn wrapped(longitude: f64) -> f64 {
    longitude - 360.0 * (longitude / 360.0).round()
}

/// Decimetres from the earth's centre. Straight lines between such points need no trigonometry,
/// know no date line, and fall short of the way over ground by a metre in 100 km.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point([i32; 3]);

impl From<Location> for Point {
    fn from(place: Location) -> Self {
        let (sine, cosine) = libm::sincos(place.longitude.to_radians());
        let height = EARTH_RADIUS_M * libm::sin(place.latitude.to_radians());
        let metres = [place.parallel_radius() * cosine, place.parallel_radius() * sine, height];
        Self(metres.map(|it| (it * UNITS_PER_METRE).round() as i32))
    }
}

impl Point {
    #[inline]
    pub fn squared_distance(self, other: Self) -> u64 {
        (0..3).map(|axis| u64::from(self.0[axis].abs_diff(other.0[axis])).pow(2)).sum()
    }

    pub fn centre(points: impl IntoIterator<Item = Self>) -> Option<Self> {
        let (mut sum, mut count) = ([0_i64; 3], 0);
        for point in points {
            sum = std::array::from_fn(|axis| sum[axis] + i64::from(point.0[axis]));
            count += 1;
        }
        (count > 0).then(|| Self(sum.map(|it| (it / count) as i32)))
    }
}

/// A limit on how far apart two places may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Distance {
    Metres(u32),
    Unlimited,
}

impl Distance {
    #[inline]
    pub fn allows(self, a: Point, b: Point) -> bool {
        match self {
            Self::Metres(metres) => {
                let limit = u64::from(metres) * UNITS_PER_METRE as u64;
                a.squared_distance(b) <= limit.saturating_mul(limit)
            }
            Self::Unlimited => true,
        }
    }
}

impl FromStr for Distance {
    type Err = LocationError;

    fn from_str(text: &str) -> Result<Self, LocationError> {
        if text == "none" {
            return Ok(Self::Unlimited);
        }
        let scaled = |unit: &str, factor: f64| {
            Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * factor)
        };
        let metres = scaled("km", 1_000.0).or_else(|| scaled("m", 1.0));
        let metres = metres.filter(|it| (0.0..=f64::from(u32::MAX)).contains(it));
        let metres = metres.ok_or_else(|| LocationError::Distance(text.to_owned()))?;
        Ok(Self::Metres(metres.round() as u32))
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Metres(metres @ ..1_000) => write!(f, "{metres}m"),
            Self::Metres(metres) => write!(f, "{}km", f64::from(metres) / 1_000.0),
            Self::Unlimited => f.write_str("none"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hundredth_of_a_degree_is_1112_metres_also_across_the_date_line() {
        let pair = [179.995, -179.995].map(|longitude| Location::constant(0.0, longitude));
        assert_eq!(Location::span_metres(pair).round(), 1_112.0);
        assert_eq!(pair[1].offset_from(pair[0]).map(f64::round), [1_112.0, 0.0]);
        assert_eq!(Location::centre(pair).unwrap().longitude().abs().round(), 180.0);
    }

    #[test]
    fn a_move_covers_its_distance_in_the_north_too() {
        let start = Location::constant(60.0, 10.0);
        assert_eq!(Location::span_metres([start, start.moved(300.0, -400.0)]).round(), 500.0);
    }

    #[test]
    fn distances_need_a_unit() {
        for text in ["0m", "500m", "2.5km", "none"] {
            assert_eq!(text.parse::<Distance>().unwrap().to_string(), text);
        }
        for text in ["", "2", "-1km", "NaNm", "infkm", "2mi"] {
            assert!(text.parse::<Distance>().is_err(), "{text}");
        }
    }
}
