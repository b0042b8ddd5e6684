// Sums that come out as the same bytes in any order, through integer atomics alone.
// A first sweep finds each bin's largest exponent. A second adds the mantissas, shifted to it, in two limbs.
// The precision is the bits of a limb that are not needed for carries.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstring>

#include "cuda/address.cuh"

struct ExactSums {
    using Limb = unsigned long long;
    static constexpr int BYTES_A_BIN = 2 * sizeof(Limb) + sizeof(int), NOT_FINITE = 2047;

    Limb *high, *low;
    int *exponent;
    int limb_bits; // the rest of a limb is room for carries

    static int precision_for(size_t most_terms) { return __builtin_clzll(most_terms) - 1; }

    static __device__ ExactSums in(void *memory, size_t bins, int limb_bits) {
        Limb *limbs = static_cast<Limb *>(memory);
        return {limbs, limbs + bins, reinterpret_cast<int *>(limbs + 2 * bins), limb_bits};
    }

    static __device__ Limb bits_of(double value) {
        Limb bits;
        memcpy(&bits, &value, sizeof bits);
        return bits;
    }

    static __device__ Limb shifted_down(Limb x, int shift) {
        return shift >= 64 ? 0 : shift >= 0 ? x >> shift : x << -shift;
    }

    __device__ void reset(size_t bin, int to_exponent) const {
        high[bin] = low[bin] = 0;
        exponent[bin] = to_exponent;
    }

    __device__ void raise(size_t bin, int to_exponent) const { atomicMax(&exponent[bin], to_exponent); }

    __device__ void add_limbs(size_t bin, Limb to_high, Limb to_low) const {
        if (to_high) atomicAdd(&high[bin], to_high);
        if (to_low) atomicAdd(&low[bin], to_low);
    }

    __device__ int exponent_of(size_t bin) const { return exponent[bin]; }
    __device__ void merge(size_t bin, const ExactSums &other) const { add_limbs(bin, other.high[bin], other.low[bin]); }

    __device__ void measure(size_t bin, double value) const { raise(bin, (int)(bits_of(value) >> 52 & NOT_FINITE)); }

    __device__ void add(size_t bin, double value) const {
        const Limb bits = bits_of(value), mantissa = (bits << 12 >> 12) | Limb{1} << 52;
        const int own = (int)(bits >> 52 & NOT_FINITE), shift = exponent[bin] - own + 53 - limb_bits;
        const Limb to_high = shifted_down(mantissa, shift);
        const Limb to_low = shifted_down(mantissa, shift - limb_bits) & ((Limb{1} << limb_bits) - 1);
        if (own) add_limbs(bin, bits >> 63 ? -to_high : to_high, bits >> 63 ? -to_low : to_low);
    }

    __device__ double total(size_t bin) const {
        const double sum = (double)(long long)high[bin] + ldexp((double)(long long)low[bin], -limb_bits);
        return exponent[bin] == NOT_FINITE ? NAN : ldexp(sum, exponent[bin] - 1022 - limb_bits);
    }
};

// The same for floats that are not negative, with no doubles, and only the atomics that shared memory has natively.
// A term is rounded to 2^-31 of the bin's largest. That serves the basins' flows, which only precondition.
struct ExactFloatSums {
    struct Bin {
        unsigned carries, sum;
        int exponent;
    };
    static constexpr int BYTES_A_BIN = sizeof(Bin), PRECISION = 31;

    Bin *bins;

    static __device__ ExactFloatSums in(void *memory, unsigned, int) { return {static_cast<Bin *>(memory)}; }

    __device__ void reset(unsigned bin, int to_exponent) const { bins[bin] = {0, 0, to_exponent}; }

    __device__ int exponent_of(unsigned bin) const { return bins[bin].exponent; }
    __device__ void raise(unsigned bin, int to_exponent) const {
        atomicMax(&address_of(bins, bin)->exponent, to_exponent);
    }
    __device__ void measure(unsigned bin, float value) const { raise(bin, __float_as_int(value) >> 23); }

    static __device__ void add_words(Bin *bin, unsigned carries, unsigned sum) {
        carries += atomicAdd(&bin->sum, sum) + sum < sum;
        if (carries) atomicAdd(&bin->carries, carries);
    }

    __device__ void merge(unsigned index, const ExactFloatSums &other) const {
        const Bin &more = other.bins[index];
        if (more.carries | more.sum) add_words(address_of(bins, index), more.carries, more.sum);
    }

    static __device__ unsigned rounded_term(unsigned bits, unsigned shift) {
        return (((bits << 8 | 1U << 31) >> shift) + 1) / 2;
    }

    static __device__ float in_units(float units, int exponent) {
        return units / (1U << (PRECISION - 1)) * __int_as_float(exponent << 23);
    }

    __device__ void add(unsigned index, float value) const {
        Bin *bin = address_of(bins, index);
        const unsigned bits = __float_as_int(value), shift = bin->exponent - (bits >> 23);
        if (shift > PRECISION) return;
        add_words(bin, 0, rounded_term(bits, shift));
    }

    __device__ float total(unsigned index) const {
        const Bin &bin = bins[index];
        return in_units((float)bin.carries * 0x1p32F + (float)bin.sum, bin.exponent);
    }
};

// With terms of either sign. The two words of a bin are then one number in two's complement.
struct SignedFloatSums : ExactFloatSums {
    static __device__ SignedFloatSums in(void *memory, unsigned, int) { return {{static_cast<Bin *>(memory)}}; }

    __device__ void measure(unsigned bin, float value) const { ExactFloatSums::measure(bin, fabsf(value)); }

    __device__ void add(unsigned index, float value) const {
        Bin *bin = address_of(bins, index);
        const unsigned bits = __float_as_int(fabsf(value)), shift = bin->exponent - (bits >> 23);
        if (shift > PRECISION) return;
        const unsigned size = rounded_term(bits, shift);
        add_words(bin, value < 0 ? ~0U : 0, value < 0 ? -size : size);
    }

    __device__ float total(unsigned index) const {
        const Bin &bin = bins[index];
        return in_units((float)(long long)((unsigned long long)bin.carries << 32 | bin.sum), bin.exponent);
    }
};
