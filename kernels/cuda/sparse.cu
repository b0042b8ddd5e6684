// Sparse products through cuSPARSE. It is loaded on first use, so that teq runs where it is not installed.
#include <cstdlib>
#include <cusparse.h>
#include <dlfcn.h>

#include "cuda/gpu.h"

#define QUOTED(text) #text
#define LIBRARY_NAME(major) "libcusparse.so." QUOTED(major)

#define CUSPARSE_FUNCTIONS(X)                                                                                          \
    X(Create)                                                                                                          \
    X(Destroy)                                                                                                         \
    X(SetStream)                                                                                                       \
    X(GetErrorString)                                                                                                  \
    X(CreateCsr) X(DestroySpMat) X(CreateDnVec) X(DestroyDnVec) X(DnVecSetValues) X(SpMV_bufferSize) X(SpMV)

struct Sparse {
    cusparseHandle_t handle;
#define DECLARE(name) decltype(&cusparse##name) name;
    CUSPARSE_FUNCTIONS(DECLARE)
};

// Each matrix needs a buffer of its own.
struct Prepared {
    cusparseSpMatDescr_t matrix;
    cusparseDnVecDescr_t x, y;
    void *buffer;
};

static const double ONE = 1, ZERO = 0;
static const cusparseSpMVAlg_t REPRODUCIBLE = CUSPARSE_SPMV_CSR_ALG2;

static bool check(Gpu *gpu, cusparseStatus_t status) {
    if (status != CUSPARSE_STATUS_SUCCESS) record_failure(gpu, "cuSPARSE", gpu->sparse->GetErrorString(status));
    return status == CUSPARSE_STATUS_SUCCESS;
}

template <typename T> static T *make_zeroed(Gpu *gpu) {
    T *made = static_cast<T *>(calloc(1, sizeof(T)));
    if (!made) record_failure(gpu, "cuSPARSE", "out of memory");
    return made;
}

// The library is never unloaded: it registers kernels with the runtime.
static void *open_library() { return dlopen(LIBRARY_NAME(CUSPARSE_VER_MAJOR), RTLD_NOW | RTLD_LOCAL); }

bool cuda_can_multiply(char *why, size_t size) {
    if (open_library()) return true;
    snprintf(why, size, "chains need cuSPARSE on a GPU, and " LIBRARY_NAME(CUSPARSE_VER_MAJOR) " is not installed");
    return false;
}

static bool load(Gpu *gpu) {
    Sparse *sparse = gpu->sparse = make_zeroed<Sparse>(gpu);
    if (!sparse) return false;
    void *library = open_library();
    bool found = library != nullptr;
#define RESOLVE(name)                                                                                                  \
    found = found && (sparse->name = reinterpret_cast<decltype(sparse->name)>(dlsym(library, "cusparse" #name)));
    CUSPARSE_FUNCTIONS(RESOLVE)
    if (!found) record_failure(gpu, "loading cuSPARSE, which chains need on a GPU", dlerror());
    return found && check(gpu, sparse->Create(&sparse->handle)) &&
           check(gpu, sparse->SetStream(sparse->handle, gpu->stream));
}

static bool prepare(Gpu *gpu, SparseMatrix *m, double *x, double *y) {
    const Sparse *s = gpu->sparse;
    Prepared *p = make_zeroed<Prepared>(gpu);
    m->prepared = p;
    size_t bytes = 0;
    return p &&
           check(gpu, s->CreateCsr(&p->matrix, m->rows, m->columns, m->entries, const_cast<int *>(m->row_start),
                                   const_cast<int *>(m->column), const_cast<double *>(m->value), CUSPARSE_INDEX_32I,
                                   CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F)) &&
           check(gpu, s->CreateDnVec(&p->x, m->columns, x, CUDA_R_64F)) &&
           check(gpu, s->CreateDnVec(&p->y, m->rows, y, CUDA_R_64F)) &&
           check(gpu, s->SpMV_bufferSize(s->handle, CUSPARSE_OPERATION_NON_TRANSPOSE, &ONE, p->matrix, p->x, &ZERO,
                                         p->y, CUDA_R_64F, REPRODUCIBLE, &bytes)) &&
           succeeded(gpu, cudaMalloc(&p->buffer, bytes + 1), "an allocation");
}

void sparse_multiply(Gpu *gpu, SparseMatrix *matrix, const double *x, double *y) {
    double *input = const_cast<double *>(x);
    if (has_failed(gpu) || !(gpu->sparse || load(gpu)) || !(matrix->prepared || prepare(gpu, matrix, input, y))) return;
    const Sparse *s = gpu->sparse;
    const Prepared *p = static_cast<Prepared *>(matrix->prepared);
    // y may hold NaNs, and the documentation does not promise that a factor of zero leaves them unread.
    clear(gpu, y, matrix->rows * sizeof *y);
    if (!has_failed(gpu) && check(gpu, s->DnVecSetValues(p->x, input)) && check(gpu, s->DnVecSetValues(p->y, y)))
        check(gpu, s->SpMV(s->handle, CUSPARSE_OPERATION_NON_TRANSPOSE, &ONE, p->matrix, p->x, &ZERO, p->y, CUDA_R_64F,
                           REPRODUCIBLE, p->buffer));
}

void sparse_forget(Backend *backend, SparseMatrix *matrix) {
    Gpu *gpu = gpu_of(backend);
    Prepared *p = static_cast<Prepared *>(matrix->prepared);
    if (!p) return;
    backend->release(backend, p->buffer);
    if (p->matrix) check(gpu, gpu->sparse->DestroySpMat(p->matrix));
    if (p->x) check(gpu, gpu->sparse->DestroyDnVec(p->x));
    if (p->y) check(gpu, gpu->sparse->DestroyDnVec(p->y));
    free(p);
    matrix->prepared = nullptr;
}

void sparse_close(Gpu *gpu) {
    if (gpu->sparse && gpu->sparse->handle) check(gpu, gpu->sparse->Destroy(gpu->sparse->handle));
    free(gpu->sparse);
}
