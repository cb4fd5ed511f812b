//! Pairs the members of each cluster with each other, without changing what any order gets.

use crate::{Contract, ContractKind, Inputs, Watts};

/// One party's side of a contract.
#[derive(Debug, Clone, Copy)]
struct Leg {
    cluster: Option<usize>,
    order: u32,
    watts: Watts,
}

/// Returns the cycle's `contracts` with other partners, and those within a cluster first.
///
/// Only contracts of one round at one price exchange partners, so every order keeps its watts and
/// their value. Two orders that meet in this way quoted within the similarity of each other.
pub(crate) fn pair_within_clusters(inputs: &Inputs, mut contracts: Vec<Contract>) -> Vec<Contract> {
    let mut cluster_of = vec![None; inputs.book.entries().len()];
    for (cluster, orders) in inputs.clusters.iter().enumerate() {
        orders.iter().for_each(|&order| cluster_of[order as usize] = Some(cluster));
    }
    let terms = |contract: &Contract| (contract.round, contract.buyer_price);
    contracts.sort_by_key(terms);

    let (mut within, mut across) = (Vec::new(), Vec::new());
    for alike in contracts.chunk_by(|a, b| terms(a) == terms(b)) {
        let mut buyers = legs(alike, |contract| contract.buyer, &cluster_of);
        let mut sellers = legs(alike, |contract| contract.seller, &cluster_of);
        let in_cluster = Contract { kind: ContractKind::Cluster, ..alike[0] };
        for buyers in buyers.chunk_by_mut(|a, b| a.cluster == b.cluster) {
            let cluster @ Some(_) = buyers[0].cluster else { continue };
            let first = sellers.partition_point(|it| it.cluster < cluster);
            let end = sellers.partition_point(|it| it.cluster <= cluster);
            pair(buyers, &mut sellers[first..end], in_cluster, &mut within);
        }
        pair(&mut buyers, &mut sellers, alike[0], &mut across);
    }
    within.append(&mut across);
    within
}

/// One side of `contracts` by cluster, and within each in the order of the queue.
fn legs(
    contracts: &[Contract],
    party: fn(&Contract) -> u32,
    cluster_of: &[Option<usize>],
) -> Vec<Leg> {
    let leg = |own: &[Contract]| {
        let (order, watts) = (party(&own[0]), own.iter().map(|contract| contract.watts).sum());
        Leg { cluster: cluster_of[order as usize], order, watts }
    };
    let mut legs: Vec<_> = contracts.chunk_by(|a, b| party(a) == party(b)).map(leg).collect();
    legs.sort_by_key(|leg| leg.cluster);
    legs
}

/// Makes contracts on the terms of `like` until one side is used up.
fn pair(buyers: &mut [Leg], sellers: &mut [Leg], like: Contract, made: &mut Vec<Contract>) {
    let [mut buyers, mut sellers] = [buyers, sellers]
        .map(|legs| legs.iter_mut().filter(|leg| leg.watts > Watts::ZERO).peekable());
    while let (Some(buyer), Some(seller)) = (buyers.peek_mut(), sellers.peek_mut()) {
        let watts = buyer.watts.min(seller.watts);
        made.push(Contract { buyer: buyer.order, seller: seller.order, watts, ..like });
        buyer.watts -= watts;
        seller.watts -= watts;
        buyers.next_if(|leg| leg.watts == Watts::ZERO);
        sellers.next_if(|leg| leg.watts == Watts::ZERO);
    }
}
