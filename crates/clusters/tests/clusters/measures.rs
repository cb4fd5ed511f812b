//! Indicators and agreements, against sums done by hand.

use dezent_base::Generation;
use dezent_clusters::*;

use crate::Street;

fn example() -> (Street, [Cluster; 2]) {
    let mut street =
        Street::of(&[(0.0, &[3, 1]), (0.0, &[-1, -3]), (0.0, &[0, -1]), (0.0, &[-2, -5])]);
    street.members[0].generates = Some(Generation::Solar);
    street.members[1].prefers = Some(Generation::Solar);
    street.members[2].prefers = Some(Generation::Wind);
    let three = Cluster { coordinator: 0, members: vec![0, 1, 2] };
    (street, [three, Cluster { coordinator: 3, members: vec![3] }])
}

#[test]
fn the_three_indicators() {
    let (street, clusters) = example();
    let indicators = street.forecast().indicators(&clusters);
    assert_eq!(indicators.clusters.iter().map(|it| it.net_kwh()).collect::<Vec<_>>(), [-1.0, -7.0]);
    assert_eq!(indicators.average_mismatch_kw, -2.0);
    // One cluster lacks 2 kW in the first hour, and two lack 3 and 5 kW in the second.
    assert_eq!(indicators.average_negative_mismatch_kw, -3.0);
    // Four members lack 10 kWh in two hours.
    assert_eq!(indicators.average_negative_mismatch_per_member_kw, -1.25);
    assert_eq!((indicators.total.shortage_kwh(), indicators.total.absolute_kwh()), (10.0, 12.0));
}

#[test]
fn agreements_share_each_sample_pro_rata() {
    let (street, [three, _]) = example();
    let terms =
        |it: &Agreement| (it.expected_kw, it.to_cluster_kwh, it.from_cluster_kwh, it.has_preferred);
    let terms: Vec<_> = street.forecast().agreements(&three).iter().map(terms).collect();
    assert_eq!(
        terms,
        [(2.0, 2.0, 0.0, None), (-2.0, 0.0, 1.75, Some(true)), (-0.5, 0.0, 0.25, Some(false))]
    );
}

#[test]
fn a_forecast_that_could_overflow_is_refused() {
    let (mut street, _) = example();
    let window = street.forecast().window().clone();
    street.members[0].surplus[0] = i64::MIN;
    assert_eq!(Forecast::new(window, street.members), Err(ForecastError::TooMuchEnergy));
}
