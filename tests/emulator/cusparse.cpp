// Stands in for the part of cuSPARSE that teq uses, and holds its arguments to what cusparse.h describes.
#include <cusparse.h>

#include "emulator.h"

struct cusparseContext {
    cudaStream_t stream;
};

struct cusparseSpMatDescr {
    int64_t rows, columns, entries;
    const int *row_start, *column;
    const double *value;
    void *buffer; // a matrix keeps the buffer of its first product
};

struct cusparseDnVecDescr {
    int64_t size;
    double *value;
};

namespace {

constexpr size_t BUFFER_BYTES = 64;

template <typename T> bool on_device(const T *array, int64_t count) {
    const emulator::Lock lock;
    return reinterpret_cast<uintptr_t>(array) % sizeof(T) == 0 && emulator::is_device_memory(array, count * sizeof(T));
}

template <typename T> cusparseStatus_t destroy(const T *object) {
    delete object;
    return object ? CUSPARSE_STATUS_SUCCESS : CUSPARSE_STATUS_INVALID_VALUE;
}

cusparseStatus_t check_product(cusparseHandle_t handle, cusparseOperation_t operation, const void *alpha,
                               cusparseConstSpMatDescr_t matrix, cusparseConstDnVecDescr_t x, const void *beta,
                               cusparseConstDnVecDescr_t y, cudaDataType type, cusparseSpMVAlg_t algorithm) {
    if (!handle || !alpha || !beta || !matrix || !x || !y) return CUSPARSE_STATUS_INVALID_VALUE;
    if (x->size != matrix->columns || y->size != matrix->rows || x->value == y->value)
        return CUSPARSE_STATUS_INVALID_VALUE;
    const bool reproducible = operation == CUSPARSE_OPERATION_NON_TRANSPOSE && algorithm == CUSPARSE_SPMV_CSR_ALG2;
    return reproducible && type == CUDA_R_64F ? CUSPARSE_STATUS_SUCCESS : CUSPARSE_STATUS_NOT_SUPPORTED;
}

void multiply(const cusparseSpMatDescr &m, double alpha, const double *x, double beta, double *y) {
    if (m.row_start[0] != 0 || m.row_start[m.rows] != m.entries)
        emulator::die("cuSPARSE: the row offsets do not span the entries");
    for (int64_t row = 0; row < m.rows; row++) {
        double sum = 0;
        for (int at = m.row_start[row]; at < m.row_start[row + 1]; at++) {
            if (m.column[at] < 0 || m.column[at] >= m.columns) emulator::die("cuSPARSE: a column is out of range");
            sum += m.value[at] * x[m.column[at]];
        }
        y[row] = alpha * sum + beta * y[row];
    }
}

} // namespace

const char *cusparseGetErrorString(cusparseStatus_t status) {
    return status == CUSPARSE_STATUS_NOT_SUPPORTED ? "operation not supported" : "invalid value";
}

cusparseStatus_t cusparseCreate(cusparseHandle_t *handle) {
    *handle = new cusparseContext{};
    return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSetStream(cusparseHandle_t handle, cudaStream_t streamId) {
    handle->stream = streamId;
    return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseDestroy(cusparseHandle_t handle) { return destroy(handle); }
cusparseStatus_t cusparseDestroySpMat(cusparseConstSpMatDescr_t spMatDescr) { return destroy(spMatDescr); }
cusparseStatus_t cusparseDestroyDnVec(cusparseConstDnVecDescr_t dnVecDescr) { return destroy(dnVecDescr); }

cusparseStatus_t cusparseCreateCsr(cusparseSpMatDescr_t *spMatDescr, int64_t rows, int64_t cols, int64_t nnz,
                                   void *csrRowOffsets, void *csrColInd, void *csrValues,
                                   cusparseIndexType_t csrRowOffsetsType, cusparseIndexType_t csrColIndType,
                                   cusparseIndexBase_t idxBase, cudaDataType valueType) {
    if (csrRowOffsetsType != CUSPARSE_INDEX_32I || csrColIndType != CUSPARSE_INDEX_32I ||
        idxBase != CUSPARSE_INDEX_BASE_ZERO || valueType != CUDA_R_64F)
        return CUSPARSE_STATUS_NOT_SUPPORTED;
    const cusparseSpMatDescr m = {rows,
                                  cols,
                                  nnz,
                                  static_cast<int *>(csrRowOffsets),
                                  static_cast<int *>(csrColInd),
                                  static_cast<double *>(csrValues),
                                  nullptr};
    if (rows < 0 || cols < 0 || nnz < 0 || nnz > rows * cols || !on_device(m.row_start, rows + 1) ||
        !on_device(m.column, nnz) || !on_device(m.value, nnz))
        return CUSPARSE_STATUS_INVALID_VALUE;
    *spMatDescr = new cusparseSpMatDescr(m);
    return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseDnVecSetValues(cusparseDnVecDescr_t dnVecDescr, void *values) {
    dnVecDescr->value = static_cast<double *>(values);
    return on_device(dnVecDescr->value, dnVecDescr->size) ? CUSPARSE_STATUS_SUCCESS : CUSPARSE_STATUS_INVALID_VALUE;
}

cusparseStatus_t cusparseCreateDnVec(cusparseDnVecDescr_t *dnVecDescr, int64_t size, void *values,
                                     cudaDataType valueType) {
    if (valueType != CUDA_R_64F) return CUSPARSE_STATUS_NOT_SUPPORTED;
    *dnVecDescr = new cusparseDnVecDescr{size, nullptr};
    return cusparseDnVecSetValues(*dnVecDescr, values);
}

cusparseStatus_t cusparseSpMV_bufferSize(cusparseHandle_t handle, cusparseOperation_t opA, const void *alpha,
                                         cusparseConstSpMatDescr_t matA, cusparseConstDnVecDescr_t vecX,
                                         const void *beta, cusparseDnVecDescr_t vecY, cudaDataType computeType,
                                         cusparseSpMVAlg_t alg, size_t *bufferSize) {
    *bufferSize = BUFFER_BYTES;
    return check_product(handle, opA, alpha, matA, vecX, beta, vecY, computeType, alg);
}

cusparseStatus_t cusparseSpMV(cusparseHandle_t handle, cusparseOperation_t opA, const void *alpha,
                              cusparseConstSpMatDescr_t matA, cusparseConstDnVecDescr_t vecX, const void *beta,
                              cusparseDnVecDescr_t vecY, cudaDataType computeType, cusparseSpMVAlg_t alg,
                              void *externalBuffer) {
    const cusparseStatus_t status = check_product(handle, opA, alpha, matA, vecX, beta, vecY, computeType, alg);
    if (status != CUSPARSE_STATUS_SUCCESS) return status;
    if (!on_device(static_cast<char *>(externalBuffer), BUFFER_BYTES) ||
        (matA->buffer && matA->buffer != externalBuffer))
        return CUSPARSE_STATUS_INVALID_VALUE;
    const_cast<cusparseSpMatDescr *>(matA)->buffer = externalBuffer;
    const double scale = *static_cast<const double *>(alpha), kept = *static_cast<const double *>(beta);
    const cudaError_t error = emulator::enqueue(
        handle->stream, [=, m = *matA, x = vecX->value, y = vecY->value] { multiply(m, scale, x, kept, y); });
    return error == cudaSuccess ? CUSPARSE_STATUS_SUCCESS : CUSPARSE_STATUS_EXECUTION_FAILED;
}
