// Bare transfers on SimGrid's default network model: `transfers HOSTS BLOCKS_EACH`.
//
// Each host of a star fetches a block from a random other one every 6 s. It prints the blocks that
// arrived, their mean time, and the processor's seconds.

#include <cstdio>
#include <ctime>
#include <random>
#include <simgrid/s4u.hpp>
#include <string>
#include <vector>

namespace s4u = simgrid::s4u;

constexpr double UPLINK_BYTES_A_SECOND = 10e6 / 8;
constexpr double DOWNLINK_BYTES_A_SECOND = 50e6 / 8;
constexpr double LATENCY_S = 0.02;
constexpr uint64_t BLOCK_BYTES = 1'500'000;
constexpr double BLOCK_S = 6;

static std::vector<s4u::Host *> star(int count) {
    s4u::NetZone *zone = s4u::create_star_zone("star");
    std::vector<s4u::Host *> hosts;
    for (int number = 0; number < count; number++) {
        std::string name = std::to_string(number);
        s4u::Host *host = zone->create_host(name, 1e9)->seal();
        auto *up = zone->create_link("up" + name, UPLINK_BYTES_A_SECOND)->set_latency(LATENCY_S)->seal();
        auto *down = zone->create_link("down" + name, DOWNLINK_BYTES_A_SECOND)->set_latency(LATENCY_S)->seal();
        zone->add_route(host->get_netpoint(), nullptr, nullptr, nullptr, {s4u::LinkInRoute(up)}, false);
        zone->add_route(nullptr, host->get_netpoint(), nullptr, nullptr, {s4u::LinkInRoute(down)}, false);
        hosts.push_back(host);
    }
    zone->seal();
    return hosts;
}

int main(int argc, char **argv) {
    s4u::Engine engine(&argc, argv);
    if (argc != 3) {
        std::fputs("usage: transfers HOSTS BLOCKS_EACH\n", stderr);
        return 2;
    }
    const int count = std::stoi(argv[1]);
    const int blocks_each = std::stoi(argv[2]);
    const std::vector<s4u::Host *> hosts = star(count);

    std::mt19937_64 random(1);
    long arrived = 0;
    double seconds = 0;
    for (int me = 0; me < count; me++) {
        s4u::Actor::create("viewer", hosts[me], [&, me] {
            for (int block = 0; block < blocks_each; block++) {
                s4u::this_actor::sleep_until(BLOCK_S * (block + static_cast<double>(me) / count));
                const double asked = s4u::Engine::get_clock();
                const auto other = (me + 1 + random() % (count - 1)) % count;
                s4u::Comm::sendto(hosts[other], hosts[me], BLOCK_BYTES);
                seconds += s4u::Engine::get_clock() - asked;
                arrived++;
            }
        });
    }
    engine.run();
    const double processor_s = static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
    std::printf("blocks= %ld mean_s= %.3f processor_s= %.3f\n", arrived, seconds / arrived, processor_s);
}
