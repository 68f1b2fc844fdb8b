#include <gtest/gtest.h>
#include <fstream>
#include "annotate/owners/cgroup_names.h"
#include "annotate/owners/container_files.h"

namespace tusk::testing {
namespace {

using namespace std::string_literals;

const std::string long_id = "0123456789ab" + std::string(52, 'c');

TEST(Containers, AreToldByTheirCgroup) {
    const auto container_of = [](const std::string& cgroup) { return owner_in(cgroup).container; };
    EXPECT_EQ(container_of("/system.slice/docker-" + long_id + ".scope"), "0123456789ab");
    EXPECT_EQ(container_of("/kubepods/burstable/pod1/" + long_id), "0123456789ab");
    EXPECT_EQ(container_of("/machine.slice/libpod-" + long_id + ".scope/container"),
              "0123456789ab");
    EXPECT_EQ(container_of("/lxc.payload.web/system.slice/nginx.service"), "web");
    EXPECT_EQ(container_of("/machine.slice/systemd-nspawn@db.service/payload"), "db");
    EXPECT_EQ(container_of("/system.slice/docker.service"), "");
    EXPECT_EQ(container_of(""), "");
    EXPECT_EQ(
        owner_in("/user.slice/user-1.slice/user@1.service/app.slice/sync.service/x").workload(),
        "sync.service");
}

class ContainerFiles : public ::testing::Test {
protected:
    ContainerFiles() {
        std::string pattern = ::testing::TempDir() + "tusk-XXXXXX";
        root = ::mkdtemp(pattern.data());
    }
    ~ContainerFiles() override { std::filesystem::remove_all(root); }

    void write(const std::string& path, const std::string& text) const {
        std::filesystem::create_directories((root / path).parent_path());
        std::ofstream(root / path) << text;
    }
    ContainerNames names(const std::string& home = "") const {
        return find_container_names("/a.slice/x-" + long_id + ".scope", home, root)
            .value_or(ContainerNames());
    }

    std::filesystem::path root;
};

TEST_F(ContainerFiles, OfTheKubeletAlsoWithAnIdThatWasCut) {
    write("var/log/containers/other_shop_app-" + std::string(64, 'f') + ".log", "");
    EXPECT_EQ(names(), ContainerNames());
    write("var/log/containers/web-5d4f_shop_side-car-" + long_id.substr(0, 30) + ".log", "");
    EXPECT_EQ(names(), (ContainerNames{"side-car", "web-5d4f", "shop"}));
}

TEST_F(ContainerFiles, OfContainerd) {
    const std::string tasks = "run/containerd/io.containerd.runtime.v2.task/";
    write(
        tasks + "k8s.io/" + long_id + "/config.json",
        R"({"annotations": {"io.kubernetes.cri.sandbox-name": "web", "io.kubernetes.cri.sandbox-namespace": "shop", "io.kubernetes.cri.container-name": "app"}})");
    EXPECT_EQ(names(), (ContainerNames{"app", "web", "shop"}));
    write(tasks + "default/cache/config.json", "{}");
    EXPECT_EQ(find_container_names("/default/cache", "", root), ContainerNames{"cache"});
    EXPECT_EQ(find_container_names("/default/gone", "", root), std::nullopt);
}

TEST_F(ContainerFiles, OfDockerWhereverItsDataIs) {
    write("var/lib/docker/containers/" + long_id + "/config.v2.json",
          R"({"Config": {"Name": "no"}, "Name": "/db"})");
    EXPECT_EQ(names().name, "db");
    write("etc/docker/daemon.json", R"({"data-root": "/srv/docker"})");
    write("srv/docker/containers/" + long_id + "/config.v2.json",
          R"({"Name": "/k8s_app_web_shop_1f_0"})");
    EXPECT_EQ(names(), (ContainerNames{"app", "web", "shop"}));
}

TEST_F(ContainerFiles, OfRootlessPodmanOrItsMonitor) {
    write("proc/7/comm", "conmon\n");
    write("proc/7/cmdline", "conmon\0-c\0"s + long_id + "\0-n\0monitored\0"s);
    write("home/me/.local/share/containers/storage/overlay-containers/volatile-containers.json",
          R"([{"id": "1", "names": ["other"]}, {"id": ")" + long_id + R"(", "names": ["mine"]}])");
    EXPECT_EQ(names("/home/me").name, "mine");
    EXPECT_EQ(names().name, "monitored");
}

TEST_F(ContainerFiles, ThatMakeNoSenseNameNothing) {
    for (const std::string& text :
         {""s, "{"s, "[1, {\"names\": 2}]"s, R"({"Name": 7})"s, std::string(100'000, '[')}) {
        write("var/lib/docker/containers/" + long_id + "/config.v2.json", text);
        write("var/lib/containers/storage/vfs-containers/containers.json", text);
        EXPECT_EQ(names(), ContainerNames());
    }
}

}  // namespace
}  // namespace tusk::testing
