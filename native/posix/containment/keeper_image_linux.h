#pragma once

namespace procward {

// Returns a sealed memfd that holds the program which a keeper executes. It lasts as long as this process.
// The first call makes it and tries it out. Throws the reason why keepers cannot work here.
int keeperImage();

}  // namespace procward
