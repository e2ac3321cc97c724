/* A stand-in with OnLineInterface's two functions, and a few of its own for the tests to steer it by.
 *
 * Sample n of channel c is (n * (c + 1)) % 8001 - 4000.
 */
#include <stdint.h>
#include <stdlib.h>

typedef struct {
    uint16_t cDims, fFeatures;
    uint32_t cbElements, cLocks;
    void *pvData;
    uint32_t cElements;
    int32_t lLbound;
} SAFEARRAY;

static int32_t rate[8], made[8], taken[8];
int32_t failure, starts, stops, replaces_array, overstates_by;

void set_rate(int32_t channel, int32_t hz) { rate[channel] = hz; }
void measure(int32_t channel, int32_t samples) { made[channel] += samples; }

int32_t OnLineStatus(int32_t channel, int32_t code, int32_t *result) {
    switch (code) {
    case 0: *result = failure; break;
    case 1: *result = rate[channel] != 0; break;
    case 2: *result = rate[channel]; break;
    case 3: *result = failure ? failure : made[channel] - taken[channel]; break;
    case 5: starts++; failure = 0; break;
    case 6: stops++; break;
    }
    return 12345; /* The real one's return value is not documented. */
}

int32_t OnLineGetData(int32_t channel, int32_t milliseconds, SAFEARRAY **array, int32_t *delivered) {
    int32_t count = (int64_t)milliseconds * rate[channel] / 1000;
    if (count > made[channel] - taken[channel]) abort(); /* The real one might block. */
    if (replaces_array) {
        *array = malloc(sizeof(SAFEARRAY));
        **array = (SAFEARRAY){1, 0, 2, 0, malloc(2 * count + 2), count, 0};
    } else if ((*array)->cDims != 1 || (*array)->cbElements != 2 || (*array)->cElements < (uint32_t)count) {
        abort();
    }
    for (int32_t n = 0; n < count; n++)
        ((int16_t *)(*array)->pvData)[n] = taken[channel]++ * (channel + 1) % 8001 - 4000;
    *delivered = count + overstates_by;
    return 12345;
}
