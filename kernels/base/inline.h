// How the functions that make up the passes are compiled: into their callers, so that constants fold.
#pragma once

#if defined(__CUDACC__)
#define INLINE static __device__ __forceinline__
#elif !defined(INLINE) && defined(__OPTIMIZE__) && !defined(__SANITIZE_ADDRESS__)
#define INLINE static inline __attribute__((always_inline))
#elif !defined(INLINE)
#define INLINE static inline // a build that is not for speed then takes a fifth of the time
#endif

// For the few that a GPU's launch code calls too.
#ifdef __CUDACC__
#define ANYWHERE static __host__ __device__ __forceinline__
#else
#define ANYWHERE INLINE
#endif
