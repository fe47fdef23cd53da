// A forked child can go on with a potential whose threads it has lost. `cargo xtask test c` runs it.

#define _POSIX_C_SOURCE 200809L

#include <assert.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gdml.h"

// Enough frames for threads to share.
enum { N_FRAMES = 512, N_ATOMS = 9, SIZE = N_FRAMES * N_ATOMS * 3 };

static double positions[SIZE], in_parent[SIZE], in_child[SIZE];

static void predict(const gdml_potential *potential, double *forces) {
    assert(!gdml_predict(potential, N_FRAMES, N_ATOMS, positions, NULL, NULL, forces, NULL, NULL));
}

int main(int argc, char **argv) {
    gdml_potential *potential;
    assert(argc == 2 && !gdml_open(argv[1], "Ang", "eV", &potential));
    for (int k = 0; k < SIZE; k++) positions[k] = 0.3 * (k % (N_ATOMS * 3)) + 0.01 * (k % 7);
    predict(potential, in_parent);

    if (fork() == 0) {
        alarm(60);  // Or it would wait for ever.
        predict(potential, in_child);
        _exit(memcmp(in_parent, in_child, sizeof in_child) != 0);
    }
    int status;
    assert(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 0);
    gdml_free(potential);
    return 0;
}
