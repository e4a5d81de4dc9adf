// Takes the Vulkan loader's name and passes everything on to it, until the device is to be lost.
//
// FAULT_LOADER is the real loader. The loss comes at submission FAULT_SUBMISSION, or once the file FAULT_FILE exists.
// With FAULT_POSE, the software driver passes for a graphics card. Handles are pointers, so no Vulkan header is needed.
// Each submission, lost or not, adds a byte to the file FAULT_LOG.
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DEVICE_LOST = -4, DISCRETE_GPU = 2, DEVICE_TYPE_WORD = 4 };
typedef void *(*Lookup)(void *owner, const char *name);

static Lookup device_lookup;
static int (*submit)(void *, uint32_t, const void *, void *);
static int (*queue_idle)(void *);
static int (*wait_timeline)(void *, const void *, uint64_t);
static int (*read_timeline)(void *, void *, uint64_t *);
static void (*properties)(void *, uint32_t *);
static _Atomic long submitted;

static int has_failed(void) {
    const char *limit = getenv("FAULT_SUBMISSION"), *file = getenv("FAULT_FILE");
    return (limit && submitted > atol(limit)) || (file && access(file, F_OK) == 0);
}

// Work runs to its end before this returns, so that none is left to read what is freed after the loss.
static int faulty_submit(void *queue, uint32_t count, const void *batches, void *fence) {
    FILE *log = getenv("FAULT_LOG") ? fopen(getenv("FAULT_LOG"), "a") : NULL;
    if (log) {
        fputc('.', log);
        fclose(log);
    }
    if (has_failed()) return DEVICE_LOST;
    int result = submit(queue, count, batches, fence);
    queue_idle(queue);
    submitted++;
    return result;
}

static int faulty_wait(void *device, const void *what, uint64_t timeout) {
    return has_failed() ? DEVICE_LOST : wait_timeline(device, what, timeout);
}

static int faulty_read(void *device, void *timeline, uint64_t *value) {
    return has_failed() ? DEVICE_LOST : read_timeline(device, timeline, value);
}

static void posed_properties(void *adapter, uint32_t *words) {
    properties(adapter, words);
    if (getenv("FAULT_POSE")) words[DEVICE_TYPE_WORD] = DISCRETE_GPU;
}

static void *look_up_on_device(void *device, const char *name) {
    void *real = device_lookup(device, name);
    if (!strcmp(name, "vkQueueSubmit")) {
        submit = real;
        queue_idle = device_lookup(device, "vkQueueWaitIdle");
        return faulty_submit;
    }
    if (!strcmp(name, "vkWaitSemaphores")) {
        wait_timeline = real;
        return faulty_wait;
    }
    if (!strcmp(name, "vkGetSemaphoreCounterValue")) {
        read_timeline = real;
        return faulty_read;
    }
    return real;
}

void *vkGetInstanceProcAddr(void *instance, const char *name) {
    Lookup instance_lookup = dlsym(dlopen(getenv("FAULT_LOADER"), RTLD_NOW), "vkGetInstanceProcAddr");
    void *real = instance_lookup(instance, name);
    if (real && !strcmp(name, "vkGetDeviceProcAddr")) {
        device_lookup = real;
        return look_up_on_device;
    }
    if (real && !strcmp(name, "vkGetPhysicalDeviceProperties")) {
        properties = real;
        return posed_properties;
    }
    return real;
}
