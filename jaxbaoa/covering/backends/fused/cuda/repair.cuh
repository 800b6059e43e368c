// Repair: add columns until every individual of the group is a cover.
#pragma once
#include "group.cuh"

// A column's *gain* is the number of an individual's uncovered rows that it covers. Its *ceiling*
// is the largest gain in the group. Gains only fall, so a ceiling stays an upper bound.
constexpr u32 UNKNOWN = 255;        // a ceiling that rules out no gain
constexpr u32 LATE_BIDDERS = 3071;  // from this bidder on, all share one ceiling, which stays unknown
constexpr u32 QUEUE = 256;

// The shared memory of greedy repair: 4,096 bytes.
struct RepairSpace {
    Offer queue[QUEUE];
    union { u8 ceilings[LATE_BIDDERS + 1]; u32 four_ceilings[(LATE_BIDDERS + 1) / 4]; };
};

// Removes from `uncovered` the rows that the held columns cover. Under a dense rule the first few
// columns cover everything, so it stops early.
DEVICE void find_uncovered(const Tables& tables, Holdings& held, RowSets& uncovered) {
    held.make_list(tables);
    ROLLED for (u32 strip = 0; strip < held.length && !uncovered.is_empty(); strip += LANES) {
        Item item = held.item(strip);
        uncovered.remove_each(tables.own(tables.entries(item.what)), item.who);
    }
    __syncwarp();
}

// A full adder for 32 individuals: adds the bits a and b to `sum`, and returns the carry.
DEVICE u32 add_bits(u32& sum, u32 a, u32 b) {
    // Each is one instruction, which is given the truth table of a majority or of a parity.
    u32 carry;
    asm("lop3.b32 %0, %1, %2, %3, 0xe8;" : "=r"(carry) : "r"(sum), "r"(a), "r"(b));
    asm("lop3.b32 %0, %0, %1, %2, 0x96;" : "+r"(sum) : "r"(a), "r"(b));
    return carry;
}

struct Gains {
    u32 takers;   // who gains as much as the offer asks, or more
    u32 ceiling;  // it holds only if there is no taker
};

// Counts every individual's gain from this lane's column at once: digits[k] has bit k of each count.
// The counts start at 2^DIGITS - asked, so those who gain enough overflow.
template <int DIGITS>
DEVICE Gains count_gains(const OwnColumn& column, u32 asked, const RowSets& uncovered) {
    const u32 start = (1 << DIGITS) - asked;
    u32 digits[DIGITS], takers = 0;
    UNROLLED for (int k = 0; k < DIGITS; ++k) digits[k] = start >> k & 1 ? ALL : 0;
    column.each_octet([&](const Octet& rows) {
        u32 ones[8];
        UNROLLED for (u32 k = 0; k < 8; ++k) ones[k] = rows[k].in(uncovered.slices);
        // A tree of adders. Each leaves a sum of its own weight, and carries to the next weight.
        u32 twos[] = {add_bits(ones[0], ones[1], ones[2]), add_bits(ones[3], ones[4], ones[5]),
                      add_bits(digits[0], ones[6], ones[7]), add_bits(digits[0], ones[0], ones[3])};
        u32 fours[] = {add_bits(twos[0], twos[1], twos[2]), add_bits(digits[1], twos[0], twos[3])};
        u32 carry = add_bits(digits[2], fours[0], fours[1]);
        UNROLLED for (int k = 3; k < DIGITS; ++k) carry = add_bits(digits[k], carry, 0);
        takers |= carry;
    });
    u32 leaders = ALL, most = 0;
    UNROLLED for (int k = DIGITS - 1; k >= 0; --k)
        if (leaders & digits[k]) leaders &= digits[k], most |= 1 << k;
    return {takers, min(most - start, UNKNOWN)};
}

// The offers in their order, without those that ask for more than anybody can still gain.
struct OfferQueue {
    RepairSpace& space;
    u32 head = 0, tail = 0;
    u32 next_page = 0;   // pages are looked at 32 at a time, up to this one
    u32 live_pages = 0;  // those among the last 32 that are still to be read
    FourOffers coming;   // the page to read next, which is fetched while the last one is in use
    bool is_page_coming;

    // Fetches the next page that has an offer of `most_lacking` rows or fewer.
    DEVICE void turn_page(const Tables& tables, u32 most_lacking) {
        ROLLED for (; !live_pages && next_page < tables.header.pages; next_page += LANES)
            live_pages = lanes_where(tables.least_gain(next_page + lane()) <= most_lacking);
        is_page_coming = live_pages;
        if (is_page_coming) coming = tables.offers(next_page - LANES + pop_lowest(live_pages));
    }

    // Reads offers until 32 are waiting, or none is left. Nobody lacks more than `most_lacking` rows.
    DEVICE void refill(const Tables& tables, u32 most_lacking) {
        ROLLED while (tail - head < LANES && is_page_coming) {
            FourOffers own = coming;
            turn_page(tables, most_lacking);
            u32 ceilings[4];
            bool hopeful[4];
            UNROLLED for (u32 k = 0; k < 4; ++k)
                ceilings[k] = space.ceilings[min(own.offers[k].bidder(), LATE_BIDDERS)];
            UNROLLED for (u32 k = 0; k < 4; ++k) {
                u32 gain = own.offers[k].gain();
                hopeful[k] = (gain <= most_lacking) & (min(gain, UNKNOWN) <= ceilings[k]);
            }
            if (!lanes_where(hopeful[0] | hopeful[1] | hopeful[2] | hopeful[3])) continue;
            u32 lanes[4], places[4];
            UNROLLED for (u32 k = 0; k < 4; ++k) lanes[k] = lanes_where(hopeful[k]);
            UNROLLED for (u32 k = 0; k < 4; ++k) places[k] = append_one(tail, lanes[k]) % QUEUE;
            UNROLLED for (u32 k = 0; k < 4; ++k) if (hopeful[k]) space.queue[places[k]] = own.offers[k];
        }
        __syncwarp();
    }

    // Takes out an offer for each lane. If too few are waiting, the last lanes get a gain of 0.
    DEVICE Offer pop() {
        Offer offer = lane() < tail - head ? space.queue[(head + lane()) % QUEUE] : Offer{0};
        head = min(head + LANES, tail);
        return offer;
    }
};

// Decides who takes each of 32 consecutive offers, one in each lane, and returns this lane's takers.
//
// In a round, every individual takes the first offer from which it gains enough. That may lower its
// gains from the later ones, so the next round counts those again.
template <int DIGITS>
DEVICE u32 settle(Offer offer, const OwnColumn& column, RowSets& uncovered, RepairSpace& space) {
    u32 takers = 0, interested = offer.gain() ? ALL : 0;
    ROLLED do {
        if (interested) {
            Gains gains = count_gains<DIGITS>(column, offer.gain(), uncovered);
            if (!gains.takers && offer.bidder() < LATE_BIDDERS)
                space.ceilings[offer.bidder()] = gains.ceiling;
            interested &= gains.takers;
        }
        __syncwarp();
        if (!lanes_where(interested)) break;
        u32 first_for = interested & ~united_before(interested);
        uncovered.remove_each(column, first_for);
        takers |= first_for, interested &= ~first_for;
        __syncwarp();
    } while (lanes_where(interested));
    return takers;
}

// Keeps adding the column of least cost per newly covered row, in one pass over the sorted offers.
//
// When the pass reaches an offer, nobody has a better one left. So it is the greedy choice of every
// individual that still gains that much, and nobody gains more.
DEVICE void repair_greedily(const Tables& tables, Holdings& held, RowSets& uncovered, RepairSpace& space) {
    if (uncovered.is_empty()) return;
    ROLLED for (u32 strip = 0; strip <= LATE_BIDDERS / 4; strip += LANES)
        space.four_ceilings[strip + lane()] = ALL;
    __syncwarp();
    u32 lacking = uncovered.sizes();  // in lane i, individual i's uncovered rows
    u32 most_lacking = largest(lacking);
    OfferQueue queue{space};
    queue.turn_page(tables, most_lacking);

    ROLLED while (most_lacking) {
        queue.refill(tables, most_lacking);
        if (queue.head == queue.tail) break;  // only if some row has no column
        Offer offer = queue.pop();
        Bidder bidder = tables.bidder(offer);
        OwnColumn column = tables.own(bidder.entries);
        u32 takers = lanes_where(offer.gain() > 1 << 6)  // most offers need only six digits
            ? settle<12>(offer, column, uncovered, space)
            : settle<6>(offer, column, uncovered, space);
        if (!lanes_where(takers)) continue;
        held.add(tables, bidder.column, takers);
        lacking -= sums_by_bit(takers, offer.gain());
        most_lacking = largest(lacking);
    }
}

// Gives each row that is still uncovered, in order, its cheapest column.
DEVICE void repair_by_cheapest(const Tables& tables, Holdings& held, RowSets& uncovered) {
    ROLLED for (u32 strip = 0; strip < uncovered.padded_rows; strip += LANES) {
        u32 row = strip + lane(), waiting = lanes_where(uncovered.slices[row]);
        if (!waiting) continue;
        u32 index = tables.cheapest(row), own_takers = 0;
        Entries column = tables.entries(index);
        ROLLED while (waiting) {
            u32 source = pop_lowest(waiting), takers = uncovered.slices[strip + source];
            if (lane() == source) own_takers = takers;
            uncovered.remove(tables, from_lane(column, source), takers);
            waiting &= lanes_where(uncovered.slices[row]);
        }
        held.add(tables, index, own_takers);
    }
}
