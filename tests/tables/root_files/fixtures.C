// Writes the files beside it, and in values.json the numbers that ROOT itself reads from them.
#include <Math/Vector4D.h>
#include <ROOT/RNTupleModel.hxx>
#include <ROOT/RNTupleWriter.hxx>
#include <TClonesArray.h>
#include <TFile.h>
#include <TLorentzVector.h>
#include <TLeaf.h>
#include <TTree.h>
#include <TTreeFormula.h>
#include <array>
#include <fstream>
#include <string>
#include <vector>

const int ROWS = 12;
double number(int row, int cell) { return ((row * 7 + cell * 3) % 17 - 8) * 0.3719; }

struct Packed {
  int n = 0;
  Double32_t d;
  Double32_t d_range;     //[-4,4,12]
  Double32_t d_pi;        //[-pi, pi] an angle
  Double32_t d_halfpi;    //[-pi/2,2pi,10]
  Double32_t d_bits;      //[0,0,10]
  Double32_t d_wide;      //[0,0,20]
  Double32_t d_unit;      // energy [GeV]
  Double32_t d_late;      // energy [GeV] [-4,4,9]
  Double32_t d_fixed[3];  //[-4,4,12]
  Double32_t d_grid[2][2];
  Double32_t *d_list = nullptr;  //[n][-4,4,12]
  Double32_t *d_bare = nullptr;  //[n]
  Float16_t f;
  Float16_t f_range;            //[-4,4,12]
  Float16_t f_bits;             //[0,0,8]
  Float16_t f_fixed[3];         //[0,0,8]
  Float16_t *f_list = nullptr;  //[n][-4,4,12]
  std::vector<Double32_t> d_vector;
  std::vector<Float16_t> f_vector;
  std::vector<Double32_t> d_vector_range;  //[-4,4,12]
};

struct Hit : TObject {
  Double32_t d;
  Double32_t d_range;    //[-4,4,12]
  Float16_t f;
  Float16_t f_fixed[2];  //[-4,4,12]
  double x;
  TString label;
  std::string word;
  ClassDefOverride(Hit, 1)
};

struct Ranged { double x; Double32_t d;  //[-4,4,12]
};
struct Rounded { double x; Double32_t d; };
struct Light { Double32_t d; Float16_t f; double x; };
struct Outer { int k; Ranged inner; };
struct Plain { double x; int k; };
struct Named { double x; std::string word; std::vector<int> v; };

#ifdef __ROOTCLING__
#pragma link C++ class Packed+;
#pragma link C++ class Hit+;
#pragma link C++ class Ranged+;
#pragma link C++ class Rounded+;
#pragma link C++ class Light+;
#pragma link C++ class Outer+;
#pragma link C++ class Plain+;
#pragma link C++ class std::vector<Plain>+;
#pragma link C++ class std::vector<Named>+;
#pragma link C++ class Named+;
#pragma link C++ class std::vector<Hit>+;
#pragma link C++ class std::vector<Double32_t>+;
#pragma link C++ class std::vector<Float16_t>+;
#pragma link C++ class std::vector<TLorentzVector>+;
#pragma link C++ class std::vector<ROOT::Math::PtEtaPhiMVector>+;
#endif

void leaves(TTree &tree) {
  static int n;
  static double d[6];
  static float f[6];
  tree.Branch("n", &n, "n/I");
  std::pair<std::string, std::string> shapes[] = {
      {"one", ""}, {"fixed", "[3]"}, {"grid", "[2][3]"}, {"list", "[n]"}, {"pairs", "[n][2]"}};
  std::pair<std::string, std::string> ranges[] = {
      {"", ""}, {"_range", "[-4,4,12]"}, {"_full", "[-4,4]"}, {"_pi", "[-pi,pi,20]"},
      {"_bits", "[0,0,10]"}, {"_wide", "[0,0,20]"}};
  for (std::string type : {"d", "f"})
    for (auto [shape, axes] : shapes)
      for (auto [packing, range] : ranges) {
        auto name = type + "_" + shape + packing;
        void *cells = type == "d" ? (void *)d : f;
        tree.Branch(name.c_str(), cells, (name + axes + "/" + type + range).c_str());
      }
  tree.Branch("record", d, "a/D:b/d[-4,4,12]");
  for (int row = 0; row < ROWS; row++) {
    n = row % 4;
    for (int cell = 0; cell < 6; cell++) f[cell] = d[cell] = number(row, cell);
    tree.Fill();
    if (row == 4) tree.FlushBaskets();
  }
}

void members(TTree &tree) {
  Packed p;
  p.d_list = new double[3], p.d_bare = new double[3], p.f_list = new float[3];
  TClonesArray clones("Hit");
  std::vector<Hit> hits;
  tree.Branch("p.", &p);
  tree.Branch("clones", &clones);
  tree.Branch("hits", &hits);
  tree.Branch("d_vector", "vector<Double32_t>", &p.d_vector);
  tree.Branch("f_vector", "vector<Float16_t>", &p.f_vector);
  for (int row = 0; row < ROWS; row++) {
    p.n = row % 4;
    p.d = p.d_range = p.d_pi = p.d_halfpi = p.d_bits = p.d_wide = number(row, 0);
    p.f = p.f_range = p.f_bits = p.d_unit = p.d_late = number(row, 0);
    p.d_vector.clear(), p.f_vector.clear(), clones.Delete(), hits.clear();
    for (int cell = 0; cell < 4; cell++) p.d_grid[cell / 2][cell % 2] = number(row, cell);
    for (int cell = 0; cell < 3; cell++) {
      double v = number(row, cell);
      p.f_fixed[cell] = p.f_list[cell] = p.d_fixed[cell] = p.d_list[cell] = p.d_bare[cell] = v;
      if (cell >= p.n) continue;
      p.d_vector.push_back(v), p.f_vector.push_back(v);
      Hit hit;
      hit.f = hit.f_fixed[0] = hit.d = hit.d_range = hit.x = v;
      hit.f_fixed[1] = -v, hit.label = "b", hit.word = "jet";
      hits.push_back(hit);
      new (clones[cell]) Hit(hit);
    }
    p.d_vector_range = p.d_vector;
    tree.Fill();
    if (row == 4) tree.FlushBaskets();
  }
}

void objects(TTree &tree) {
  TLorentzVector lep;
  std::vector<TLorentzVector> jets;
  Ranged ranged; Rounded rounded; Plain plain; Named named; Light light; Outer outer;
  std::vector<Plain> plains;
  std::vector<Named> nameds;
  std::vector<ROOT::Math::PtEtaPhiMVector> p4s;
  ROOT::Math::PtEtaPhiMVector p4;
  TClonesArray clones("Hit");
  tree.Branch("lep", &lep, 32000, 0);
  tree.Branch("jets", &jets, 32000, 0);
  tree.Branch("ranged", &ranged, 32000, 0);
  tree.Branch("rounded", &rounded, 32000, 0);
  tree.Branch("light", &light, 32000, 0);
  tree.Branch("outer", &outer, 32000, 0);
  tree.Branch("plains", &plains, 32000, 0);
  tree.Branch("nameds", &nameds, 32000, 0);
  tree.Branch("p4s", &p4s, 32000, 0);
  tree.Branch("split", &p4s);
  tree.Branch("p4", &p4, 32000, 0);
  tree.Branch("own_streamer", &lep);
  tree.Branch("plain", &plain, 32000, 0);
  tree.Branch("named", &named, 32000, 0);
  tree.Branch("clones", &clones, 32000, 0);
  for (int row = 0; row < ROWS; row++) {
    double v = number(row, 0);
    lep.SetXYZT(v, 1, 2, row);
    jets.assign(row % 4, lep);
    ranged = {v, v}, rounded = {v, v}, plain = {v, row};
    light = {v, row - 0.5f, v}, outer = {row, ranged};
    p4.SetCoordinates(row, v, 1, 2);
    named = {v, "jet", std::vector<int>(row % 4, row)};
    plains.assign(row % 4, plain), nameds.assign(row % 4, named), p4s.assign(row % 4, p4);
    tree.Fill();
    if (row % 4 == 3) tree.FlushBaskets();
  }
}

void ntuple() {
  auto model = ROOT::RNTupleModel::Create();
  auto q = model->MakeField<char>("q");
  auto u = model->MakeField<std::uint8_t>("u");
  auto list = model->MakeField<std::vector<char>>("list");
  auto fixed = model->MakeField<std::array<char, 2>>("fixed");
  auto pair = model->MakeField<std::pair<char, std::uint8_t>>("pair");
  auto pairs = model->MakeField<std::vector<std::pair<char, std::uint8_t>>>("pairs");
  auto maybe = model->MakeField<std::optional<char>>("maybe");
  auto word = model->MakeField<std::string>("word");
  model->AddField(ROOT::RFieldBase::Create("d", "Double32_t").Unwrap());
  auto d = model->GetDefaultEntry().GetPtr<double>("d");
  auto half = std::make_unique<ROOT::RField<float>>("half");
  auto cut = std::make_unique<ROOT::RField<float>>("cut");
  auto steps = std::make_unique<ROOT::RField<double>>("steps");
  half->SetHalfPrecision(), cut->SetTruncated(16), steps->SetQuantized(-4., 3., 3);
  model->AddField(std::move(half)), model->AddField(std::move(cut));
  model->AddField(std::move(steps));
  auto &entry = model->GetDefaultEntry();
  auto h = entry.GetPtr<float>("half"), c = entry.GetPtr<float>("cut");
  auto s = entry.GetPtr<double>("steps");
  auto writer = ROOT::RNTupleWriter::Recreate(std::move(model), "t", "ntuple.root");
  for (int value : {-2, -1, 1}) {
    *q = value, *u = value, *list = {char(value), -128}, *fixed = {127, char(value)};
    *pair = {value, value}, *pairs = {*pair}, *word = "é", *d = *h = *c = *s = value;
    *maybe = value == -1 ? std::nullopt : std::optional<char>(value);
    writer->Fill();
    if (value == -1) writer->CommitCluster();
  }
}

void fixtures() {
  ntuple();
  {
    TFile file("trees.root", "recreate", "", 209);
    TTree a("leaves", ""), b("members", ""), c("objects", "");
    leaves(a), members(b), objects(c);
    file.Write();
  }
  TFile file("trees.root");
  std::ofstream out("values.json");
  out.precision(17);
  const char *comma = "{";
  for (auto name : {"leaves", "members"}) {
    auto tree = file.Get<TTree>(name);
    for (auto item : *tree->GetListOfLeaves()) {
      std::string branch = ((TLeaf *)item)->GetBranch()->GetName();
      auto last = branch.substr(branch.rfind('.') + 1);
      if (last != "d" && last != "f" && last.find("d_") && last.find("f_")) continue;
      TTreeFormula formula("", branch.substr(0, branch.find('[')).c_str(), tree);
      out << comma << "\n\"" << name << ":" << branch << "\": [", comma = ",";
      for (int row = 0; row < ROWS; row++) {
        tree->GetEntry(row);
        out << (row ? ",[" : "[");
        for (int cell = 0, cells = formula.GetNdata(); cell < cells; cell++)
          out << (cell ? "," : "") << formula.EvalInstance(cell);
        out << "]";
      }
      out << "]";
    }
  }
  out << "\n}\n";
}
