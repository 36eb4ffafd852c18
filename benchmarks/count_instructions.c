/* A plugin for QEMU 7 that prints how many guest instructions ran.
   Debian ships no header for the plugin interface, so the four calls are declared here. */
#include <inttypes.h>
#include <stdio.h>

typedef uint64_t plugin_id;
struct block;
enum inline_operation { ADD_U64 };

extern size_t qemu_plugin_tb_n_insns(const struct block *);
extern void qemu_plugin_register_vcpu_tb_exec_inline(struct block *, enum inline_operation, void *, uint64_t);
extern void qemu_plugin_register_vcpu_tb_trans_cb(plugin_id, void (*)(plugin_id, struct block *));
extern void qemu_plugin_register_atexit_cb(plugin_id, void (*)(plugin_id, void *), void *);

const int qemu_plugin_version = 1;
static uint64_t executed;

static void count_each_run(plugin_id plugin, struct block *block) {
    size_t length = qemu_plugin_tb_n_insns(block);
    qemu_plugin_register_vcpu_tb_exec_inline(block, ADD_U64, &executed, length);
}

static void report(plugin_id plugin, void *count) {
    printf("%" PRIu64 "\n", *(uint64_t *)count);
    fflush(stdout);
}

int qemu_plugin_install(plugin_id plugin, const void *about_qemu, int argument_count, char **arguments) {
    qemu_plugin_register_atexit_cb(plugin, report, &executed);
    qemu_plugin_register_vcpu_tb_trans_cb(plugin, count_each_run);
    return 0;
}
